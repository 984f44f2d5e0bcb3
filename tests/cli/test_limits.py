"""A program whose limits change between runs."""

import pytest

import optide

SOLVER = 'echo "drag $1"; echo "lift $1"; echo "mass $1"; echo $1 >> "$(dirname "$0")/calls"'
VALUE = "value = { pattern = 'drag (\\S+)' }"


def output(name, limit=""):
    return f"{name} = {{ pattern = '{name} (\\S+)'{limit and ', '}{limit} }}"


@pytest.fixture
def run(online, problem, tag):
    def run(outputs, *flags):
        settings = "\n".join([f'name = "{tag}"', "[outputs]", *outputs])
        return online("run", problem(SOLVER, settings, "x = { integer = [1, 12] }"), *flags)

    assert run(FIRST, "--export", "first.csv", "--json").json["fun"] == 4
    return run


FIRST = [VALUE, output("lift", "at_least = 4"), output("mass")]
TIGHTER = [VALUE, output("lift", "at_least = 7"), output("mass")]


def test_other_limits_or_outputs_are_refused_by_name(run, online, service, tag, tmp_path):
    refusals = {
        "outputs.lift has at_least = 7, and had at_least = 4": TIGHTER,
        "outputs.mass is new": [*FIRST[:2], output("mass", "at_most = 3")],
        "outputs.lift or its limit is missing": [VALUE],
        "outputs.value has another file, pattern": [VALUE.replace("drag", "mass"), FIRST[1]],
    }
    for words, outputs in refusals.items():
        for flags in ((), ("--resume", tag)):
            refusal = run(outputs, "--max-evaluations", 5000, *flags).refusal
            assert words in refusal and "--fresh" in refusal and "--warm-start" in refusal
    assert "other settings" in online("evaluate", tag, "--problem", "problem.toml").refusal
    with pytest.raises(optide.OtherSettings, match=r"outputs\.value"):
        service.minimize(**optide.read_problem("problem.toml") | {"fingerprint": "mine"})
    assert service.job(tag).record.spec.max_evaluations != 5000
    assert run(FIRST[:2], "--json").json["fun"] == 4  # A metric may come and go.


@pytest.mark.parametrize("source", ["job", "first.csv"])
@pytest.mark.parametrize(
    ("outputs", "best"),
    [
        (TIGHTER, 7),
        ([VALUE, output("lift", "at_least = 2")], 2),
        ([VALUE, output("mass", "at_least = 6"), FIRST[1]], 6),
        ([VALUE, output("mass", "equals = 9")], 9),
    ],
)
def test_a_warm_start_is_judged_by_the_present_limits(run, tag, tmp_path, source, outputs, best):
    start = tag if source == "job" else source
    result = run(outputs, "--fresh", "--warm-start", start, "--max-evaluations", 2, "--json").json
    assert (result["fun"], result["success"]) == (best, True)
    assert "applied the present limits" in result["notice"]
    assert len((tmp_path / "calls").read_text().split()) == 12


def test_the_sdk_does_the_same_and_knows_what_it_cannot_judge(run, service, tag):
    def restart(outputs, **options):
        run(outputs, "--check")
        options |= {"fresh": True, "warm_start": tag, "max_evaluations": 2}
        return service.minimize(**optide.read_problem("problem.toml") | options)

    assert restart(TIGHTER).fun == 7
    # That job has only earlier points, and those have no outputs.
    result = restart([VALUE, output("lift", "at_least = 9")], target=8)
    assert "cannot tell whether 12 points met" in result.notice
    assert result.nfev == 2 and result.success == (result.fun >= 9)
