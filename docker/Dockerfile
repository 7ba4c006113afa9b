# Build from the project's root: docker build -f docker/Dockerfile -t affectd .
FROM python:3.11-slim-bookworm AS build
COPY . /source
# pip and the libraries' own tests would add 100 MB. Bytecode stays: the user could not write it.
RUN python3 -m venv --without-pip /opt/affectd \
    && python3 -m pip --python /opt/affectd/bin/python install --no-cache-dir /source \
    && find /opt/affectd -type d -name tests -prune -exec rm -r {} +

FROM python:3.11-slim-bookworm
RUN useradd --uid 1000 --create-home affectd && install -d -o affectd /data
COPY --from=build /opt/affectd /opt/affectd
ENV PATH=/opt/affectd/bin:$PATH AFFECTD_DATA=/data
USER affectd
WORKDIR /data
VOLUME /data
EXPOSE 8765
HEALTHCHECK --start-period=30s CMD ["python3", "-c", "import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8765/healthz', timeout=5)"]
ENTRYPOINT ["affectd"]
# A published port arrives from outside the container, so this needs AFFECTD_TOKEN.
CMD ["demo", "--host", "0.0.0.0"]
