"""Programs, commands and jobs that were written for a release keep working."""

import json
import re
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

import crestline
from crestline.cases.kinds import KINDS
from release.describe import flags, parameters
from support import ROOT, run_python

# The modules that each release's page on its architecture names, and the homes of its public names.
NAMED_MODULES = """
    campaign.case campaign.crew campaign.group campaign.group_checks campaign.group_outcome
    campaign.group_setup campaign.job cli.app errors files.group_export files.group_flow
    files.groups files.store nonlinear.evolution nonlinear.fourier nonlinear.hos nonlinear.initial
    nonlinear.krylov nonlinear.operator nonlinear.simulation nonlinear.stepping parallel.team
    waves.basin waves.components waves.field waves.focused waves.linear waves.second_order

    api.analysing api.exporting api.extremes api.hindcasting api.kinematics api.loading api.opening
    api.running api.simulating cases.group.checks cases.group.keys cases.group.outcome
    cases.group.problem cases.group.setup files.results.store loads.structure
    nonlinear.potential.krylov nonlinear.start.second_order nonlinear.warm_up waves.box
"""


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def takes_the_same_calls(old, new):
    """Parameters may be added after the old ones, with defaults; old ones may gain a default."""
    by_name = {word.split("=")[0]: word for word in new}
    old_names = [word.split("=")[0] for word in old]
    by_place = old_names[: [*old_names, "*"].index("*")]
    return (
        list(by_name)[: len(by_place)] == by_place
        and all(word in new or word in by_name or word == "*" for word in old)
        and all("=" in word or name in [*old_names, "*"] for name, word in by_name.items())
    )


@pytest.mark.parametrize("new", ["b=1 a", "a b=2", "a", "a * b=1", "a b=1 * c", "a c=0 b=1"])
def test_a_change_that_would_break_a_call_is_noticed(new):
    assert takes_the_same_calls(["a", "b=1"], ["a=0", "b=1", "*", "c=2"])
    assert not takes_the_same_calls(["a", "b=1"], new.split())


def test_functions_and_classes_take_the_same_calls(release):
    assert {name.split(".")[0] for name in release["modules"]["crestline"]} <= {*crestline.__all__}
    for module, names in release["modules"].items():
        for name, old in names.items():
            found = reduce(getattr, name.split("."), import_module(module))
            if old is not None:
                assert takes_the_same_calls(old.split(), parameters(found)), f"{module}.{name}"


def test_commands_keep_their_flags(release):
    for command, old in release["flags"].items():
        assert set(old.split()) <= set(flags()[command]), command


def test_jobs_keep_their_keys(release):
    for kind, old in release["keys"].items():
        assert set(old.split()) <= set(KINDS[kind].model_fields), kind


@pytest.mark.parametrize("module", NAMED_MODULES.split())
def test_a_named_module_can_be_imported_whole(module):
    names = {}
    exec(f"from crestline.{module} import *", names)
    assert any(getattr(each, "__module__", "").startswith("crestline.") for each in names.values())


def test_an_old_path_works_in_every_spelling_in_a_new_program():
    finished = run_python(
        "-c",
        "from crestline.files import swd\n"
        "import crestline.files.exports\n"
        "from crestline.files.exports import Verticals\n"
        "from crestline.stats.distributions import Weibull, rayleigh_heights\n"
        "from crestline.files.export.swd import write_swd\n"
        "assert swd.write_swd is write_swd and crestline.files.exports.Verticals is Verticals\n"
        "assert isinstance(rayleigh_heights(), Weibull)\n"
        "from crestline.files.exports import misspelt",
    )
    assert "ImportError: cannot import name 'misspelt'" in finished.stderr


def test_importing_the_package_loads_no_library():
    code = "import sys; old = {*sys.modules}; import crestline; print(*{*sys.modules} - old)"
    loaded = set(run_python("-c", code).stdout.split())
    assert "crestline" in loaded
    assert {name.split(".")[0] for name in loaded} <= {"crestline", *sys.stdlib_module_names}


def test_the_reader_of_results_loads_no_compiler():
    code = "import sys, crestline; crestline.open, crestline.kinematics; print(*sys.modules)"
    assert "numba" not in run_python("-c", code).stdout.split()


@pytest.mark.long
def test_mypy_sees_a_real_type_for_every_public_name_and_no_other(tmp_path):
    """It runs outside the checkout, so it must find the editable install as a user's would."""
    lines = [f"reveal_type(crestline.{name})" for name in crestline.__all__]
    (tmp_path / "user.py").write_text("\n".join(["import crestline", *lines, "crestline.misspelt"]))
    flags = ["--cache-dir", ROOT / ".mypy_cache" / "outside"]
    said = run_python("-m", "mypy", *flags, "user.py", cwd=tmp_path, MYPYPATH="").stdout
    types = re.findall(r'Revealed type is "(.*)"', said)
    for name, revealed in zip(crestline.__all__, types, strict=True):
        assert re.fullmatch(r"(def |Overload)\(.*", revealed), name
        assert not revealed.endswith("-> Any"), name
    assert 'has no attribute "misspelt"' in said
