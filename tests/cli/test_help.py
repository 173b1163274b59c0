"""What the help says is what the program does."""

from relnorm_formulations.schema.problem import Kind


def test_the_help_of_new_lists_every_kind(cli):
    assert ", ".join(Kind) in " ".join(cli("new", "--help").stdout.split())
