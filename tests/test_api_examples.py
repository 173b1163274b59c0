"""The docstrings of the public functions and of `Result` are complete, and their examples hold."""

import doctest
import inspect

import pytest

import relnorm
from relnorm import Result, api


def public_functions(owner):
    return [each for name, each in inspect.getmembers(owner, inspect.isfunction) if not name.startswith("_")]


FUNCTIONS = [each for each in public_functions(api) if each.__module__ == api.__name__] + public_functions(Result)


@pytest.mark.parametrize("documented", [*FUNCTIONS, Result], ids=lambda each: each.__qualname__)
def test_the_example_holds_in_an_empty_folder(documented, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(documented.__doc__, {}, documented.__qualname__, None, None)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__qualname__)
def test_every_parameter_and_the_returned_value_are_described(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    assert [name for name in signature.parameters if name != "self" and f"\n    {name}: " not in text] == []
    assert ("\nReturns:\n" in text) == (signature.return_annotation is not None)


def test_the_public_names_of_a_result_are_described_and_plain(cases):
    result = relnorm.solve(cases / "recovery_kit.toml")
    attributes = [name for name in vars(result) if not name.startswith("_")]
    assert [name for name in attributes if f"\n    {name}: " not in inspect.getdoc(Result)] == []
    content = result.to_dict()
    words = [result.kind, result.status, result.method, content["command"], content["status"], content["method"]]
    assert {type(word) for word in words} == {str}
