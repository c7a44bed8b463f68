"""The Kustomize layouts: rendered, checked, and run without a cluster."""

import copy
import re

import kubernetes_validate
import pytest

from harness import MIB, ROOT
from harness.cluster import apply, secrets
from harness.containers import image_instructions
from harness.deployment import Layout
from harness.installation import Installation
from harness.manifests import named_ports, pod_spec, render, selects
from harness.page_check import assert_serves_page
from harness.wire import request

SECRETS = secrets("postgres://unused")
SHUTDOWN_TIMEOUT = 10

both_layouts = pytest.mark.parametrize("name", ["sidecar", "cluster"])


def containers(manifests):
    for deployment in manifests.all("Deployment"):
        for spec in pod_spec(deployment)["containers"]:
            yield deployment, spec, manifests.container(deployment, spec, SECRETS)


@both_layouts
@pytest.mark.parametrize("version", ["1.32", "1.37"])
def test_every_object_fits_its_schema(name, version):
    for each in render(name).objects:
        kubernetes_validate.validate(each, version, strict=True)


def test_the_schema_check_notices_a_misspelt_field():
    [deployment] = copy.deepcopy(render("sidecar").all("Deployment"))
    pod_spec(deployment)["containers"][0]["securityContext"]["readonlyRootFilesystem"] = True

    with pytest.raises(kubernetes_validate.ValidationError, match="readonlyRootFilesystem"):
        kubernetes_validate.validate(deployment, "1.37", strict=True)


@pytest.mark.parametrize(("name", "database"), [("sidecar", "sqlite"), ("cluster", "postgres")])
def test_the_pods_do_the_main_job_through_the_ingress(name, database, tmp_path):
    manifests = render(name)
    with Installation(tmp_path, Layout("seaweedfs", database, "apart")) as site:
        pods = apply(manifests, site)
        site.start()

        site.run_main_job()
        assert_serves_page(site.page_url)

        request("GET", f"{site.page_url}/metrics").expect(404)
        request("POST", f"{site.tus_url}/_service/claims", body=b"{}").expect(404)
        for deployment, spec, container in containers(manifests):
            for pod in pods[deployment["metadata"]["name"]]:
                request("GET", f"{pod.url(container.port('--listen'))}/metrics").expect(404)
                request("GET", f"{pod.url(container.port('--internal-listen'))}/metrics").expect(
                    200
                )
                own_ports = {port["name"]: port["containerPort"] for port in spec["ports"]}
                for kind in ("startupProbe", "livenessProbe", "readinessProbe"):
                    probe = spec[kind]["httpGet"]
                    request("GET", pod.url(own_ports[probe["port"]]) + probe["path"]).expect(200)


@both_layouts
def test_containers_are_confined(name):
    [user] = image_instructions("USER")
    for deployment, spec, _ in containers(render(name)):
        context = pod_spec(deployment)["securityContext"] | spec["securityContext"]
        assert f"{context['runAsUser']}:{context['fsGroup']}" == user
        assert context["runAsNonRoot"]
        assert context["readOnlyRootFilesystem"]
        assert not context["allowPrivilegeEscalation"]
        assert context["capabilities"] == {"drop": ["ALL"]}
        assert context["seccompProfile"] == {"type": "RuntimeDefault"}


@both_layouts
def test_memory_limits_fit_the_budget(name):
    for _, spec, container in containers(render(name)):
        limit = int(spec["resources"]["limits"]["memory"].removesuffix("Mi")) * MIB
        assert container.peak_memory() < limit


@both_layouts
def test_pods_get_time_to_leave_the_ingress_and_shut_down(name):
    for deployment, spec, _ in containers(render(name)):
        needed = spec["lifecycle"]["preStop"]["sleep"]["seconds"] + SHUTDOWN_TIMEOUT
        assert needed < pod_spec(deployment)["terminationGracePeriodSeconds"]


@both_layouts
def test_one_edit_names_the_image_and_the_host(name):
    manifests = render(name)
    [ingress] = manifests.all("Ingress")
    assert ingress["spec"]["tls"][0]["hosts"] == ["deposit.example.org"]
    for _, spec, _ in containers(manifests):
        assert spec["image"].startswith("registry.example.org/accession:")


def test_the_manual_creates_the_secrets_that_the_pods_mount():
    manual = (ROOT / "docs" / "deployment.md").read_text().replace("\\\n", "")
    commands = re.findall(r"create secret generic (\S+) (.+)", manual)

    created = {name: set(re.findall(r"--from-literal=([\w-]+)=", rest)) for name, rest in commands}

    assert created == {name: set(keys) for name, keys in SECRETS.items()}


def test_two_sidecar_pods_never_share_sqlite():
    [deployment] = render("sidecar").all("Deployment")
    assert deployment["spec"]["replicas"] == 1
    assert deployment["spec"]["strategy"] == {"type": "Recreate"}


def test_each_service_of_the_cluster_keeps_a_replica():
    manifests = render("cluster")
    budgets = [each["spec"] for each in manifests.all("PodDisruptionBudget")]
    for deployment in manifests.all("Deployment"):
        [budget] = (each for each in budgets if selects(each["selector"], deployment))
        assert budget["maxUnavailable"] < manifests.replicas(deployment)
        assert deployment["spec"]["strategy"]["rollingUpdate"]["maxUnavailable"] == 0


def test_the_network_policy_opens_internal_ports_to_the_api_and_monitoring_only():
    manifests = render("cluster")
    [policy] = (each["spec"] for each in manifests.all("NetworkPolicy"))
    deployments = {each["metadata"]["name"]: each for each in manifests.all("Deployment")}

    def sources(rule):
        for peer in rule.get("from", [None]):
            if peer is None:
                yield "anyone"
            elif "namespaceSelector" in peer:
                yield peer["namespaceSelector"]["matchLabels"]["kubernetes.io/metadata.name"]
            else:
                yield from (
                    n for n, each in deployments.items() if selects(peer["podSelector"], each)
                )

    admitted = {}
    for deployment, _, container in containers(manifests):
        assert selects(policy["podSelector"], deployment)
        ports = named_ports(deployment)
        for flag in ("--listen", "--internal-listen"):
            admitted[container.command[0], flag] = {
                source
                for rule in policy["ingress"]
                if container.port(flag) in (ports.get(each["port"]) for each in rule["ports"])
                for source in sources(rule)
            }

    assert admitted == {
        ("tus-server", "--listen"): {"anyone"},
        ("tus-server", "--internal-listen"): {"submission-api", "monitoring"},
        ("submission-api", "--listen"): {"anyone"},
        ("submission-api", "--internal-listen"): {"monitoring"},
    }
