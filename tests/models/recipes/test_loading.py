import pytest

from affectd.drivers.errors import UserError
from affectd.models.recipes import RECIPES


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('stages = [{type = "filter", order = 2, hihg = 1}]', r"unknown key '.*stages.0.hihg'"),
        ('stages = [{type = "fliter"}]', "unknown type 'fliter'; choose from .*filter"),
        ('stages = [{type = "filter", order = 999, high = 1}]', "order: .* less than or equal"),
        ('stages = [{type = "filter", order = 2}]', "needs low or high"),
        ('stages = [{type = "join", input = "belt"}]', "no earlier input"),
        ("stages = [", "not valid TOML"),
    ],
)
def test_a_faulty_recipe_is_explained(tmp_path, line, message):
    text = f'[inputs.fnirs]\nkind = "fnirs"\nfeatures = [{{type = "mean"}}]\n{line}\n'
    (tmp_path / "mine.toml").write_text(text, encoding="utf-16")
    with pytest.raises(UserError, match=message):
        RECIPES.load(tmp_path / "mine.toml")
