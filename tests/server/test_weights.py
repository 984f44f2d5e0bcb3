"""A survey through a real service: FitWeights and the objective `ilais`, by gRPC and REST."""

import base64
import json
import urllib.error
import urllib.request

import grpc
import numpy as np
import pytest

import optide
from optide.v1.service_pb2_grpc import OptimizerServiceStub
from optide.v1.weights_pb2 import FitWeightsRequest, Spreadsheet
from tests.stack import wait_for
from tests.weights.surveys import SURVEY, TREE


@pytest.fixture
def client(stack):
    with optide.Client(stack.grpc) as client:
        yield client


def post(stack, path, body):
    request = urllib.request.Request(
        stack.http + path, json.dumps(body).encode(), {"Content-Type": "application/json"}
    )
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return reply.status, json.load(reply)
    except urllib.error.HTTPError as refusal:
        with refusal:
            return refusal.code, json.load(refusal)


def test_each_set_of_siblings_is_an_ordinary_job(client):
    files = {"survey": SURVEY, "tree": TREE}
    fit = client.fit_weights(
        FitWeightsRequest(**{name: Spreadsheet(content=f.encode()) for name, f in files.items()})
    )
    assert [(s.parent, s.respondents, s.dropped) for s in fit.sibling_sets] == [
        ("", 7, 0),
        ("skill", 6, 1),
    ]
    assert [group.influence for group in fit.groups] == pytest.approx([1.8 / 3.4, 1.6 / 3.4])
    for found in fit.sibling_sets:
        job = client.job(found.job_id)
        assert job.result().fun == found.objective
        assert job.spec().algorithm == "hdemr"


@pytest.mark.parametrize("leaver", ["caller", "job"])
def test_an_abandoned_fit_leaves_no_job_running(stack, client, leaver):
    request = FitWeightsRequest(
        survey=Spreadsheet(content=b"group,a,b\nteacher,1,2\n"),
        tree=Spreadsheet(content=f"index,parent\n{leaver},\na,{leaver}\nb,{leaver}".encode()),
        max_evaluations=10**9,
    )
    with grpc.insecure_channel(stack.grpc, [("grpc.enable_http_proxy", 0)]) as channel:
        call = OptimizerServiceStub(channel).FitWeights.future(request)
        wait_for(lambda: list(client.jobs(state="RUNNING", labels={"weights": leaver})))
        (job,) = client.jobs(labels={"weights": leaver})
        if leaver == "caller":
            call.cancel()
        else:
            job.cancel()
            assert call.code() == grpc.StatusCode.ABORTED
        assert job.result(timeout=60).state == "CANCELLED"


def test_rest_fits_a_file_and_names_a_bad_cell(stack):
    def fit(survey):
        files = {"survey": survey, "tree": TREE}
        body = {k: {"content": base64.b64encode(f.encode()).decode()} for k, f in files.items()}
        return post(stack, "/v1/weights:fit", body)

    status, reply = fit(SURVEY)
    assert (status, reply["certified"]) == (200, True)
    assert reply["indexes"][1]["globalWeight"] == pytest.approx(0.45)
    status, reply = fit(SURVEY.replace("60%", "lots"))
    assert status == 400
    assert "row 2, column read" in json.dumps(reply)


def test_rest_fits_an_offices_own_questions(stack):
    survey = {"content": base64.b64encode(b"id,a,b\n1,3,1\n2,6,1\nTotal,9,2\n").decode()}
    status, reply = post(stack, "/v1/weights:fit", {"survey": survey, "missing": ["6"]})
    assert (status, reply["indexes"][0]["weight"]) == (200, pytest.approx(0.75))
    assert "labelled as a total" in reply["notices"][0]


def test_a_job_takes_a_survey_by_the_sdk_and_by_rest(stack, client):
    survey = optide.Survey(["a", "b"], {"teacher": [[3, 1]], "student": np.array([[1, 1]])})
    groups = [{"name": "teacher", "answers": [3, 1]}, {"name": "student", "answers": [1, 1]}]
    catalogue = {"name": "ilais", "survey": {"indexes": ["a", "b"], "groups": groups}}
    _, created = post(stack, "/v1/jobs", {"spec": {"catalogue": catalogue, "algorithm": "hdemr"}})
    for job in client.job(created["id"]), client.submit("ilais", survey=survey, algorithm="hdemr"):
        result = job.result()
        assert result.record.best.point == pytest.approx([0.75, 0.25])
        assert (result.fun, result.notice) == (pytest.approx(0.2), "")
    assert "synthetic" in client.submit("ilais", max_evaluations=10).result().notice


@pytest.mark.parametrize(
    ("answers", "authority", "message"),
    [
        ({"teacher": [[1, 2], [1, -2]]}, {}, r"groups\[0\].answers: respondent 2 .* 'b'"),
        ({"teacher": [[1, np.nan]]}, {}, "respondent 1 gives nan"),
        ({"teacher": [[0, 0]]}, {}, "gives 0 for every index"),
        ({"teacher": [[1, 2, 3]]}, {}, "a row of 2 numbers"),
        ({"teacher": []}, {}, "nobody has a say"),
        ({"teacher": [[1, 2]], "dean": [[1, 2]]}, {}, "'dean' has no default"),
        ({"teacher": [[1, 2]]}, {"teachers": 1}, "no answers of 'teachers'"),
    ],
)
def test_a_bad_survey_is_refused_at_submit(client, answers, authority, message):
    with pytest.raises(optide.InvalidSpec, match=message):
        client.submit("ilais", survey=optide.Survey(["a", "b"], answers, authority))
