"""A stand-in for a cluster: processes for its pods, and nginx for its ingress controller."""

from harness.api import Json
from harness.containers import Pod
from harness.deployment import PASSWORD, SECRET
from harness.installation import Installation
from harness.manifests import Manifests, Secrets, pod_spec
from harness.nginx import Nginx
from harness.ports import HOST, reserve_port
from harness.s3 import KEYS

# What ingress-nginx makes of an annotation.
_DIRECTIVES = {
    "proxy-body-size": "client_max_body_size",
    "proxy-buffering": "proxy_buffering",
    "proxy-http-version": "proxy_http_version",
    "proxy-read-timeout": "proxy_read_timeout",
    "proxy-request-buffering": "proxy_request_buffering",
    "proxy-send-timeout": "proxy_send_timeout",
}

Pods = dict[str, list[Pod]]


def secrets(database: str | None) -> Secrets:
    """Those that docs/deployment.md tells the operator to create."""
    own = {"secret": SECRET, "admin-password": PASSWORD}
    return {
        "accession": own | ({"database": database} if database else {}),
        "accession-s3": {key: KEYS[key] for key in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")},
    }


def apply(manifests: Manifests, installation: Installation) -> Pods:
    """Add the servers and the proxy, and return the pods of each Deployment."""
    pods = {
        each["metadata"]["name"]: [Pod(installation) for _ in range(manifests.replicas(each))]
        for each in manifests.all("Deployment")
    }
    [ingress] = manifests.all("Ingress")
    [settings] = (each["data"] for each in manifests.all("ConfigMap"))
    port = reserve_port()
    installation.proxy = Nginx(installation.directory, _site(manifests, ingress, pods, port), port)
    installation.page_url = f"http://{HOST}:{port}"
    installation.tus_url = f"{installation.page_url}/files"

    backing = installation.backing
    addresses = {
        f"https://{ingress['spec']['rules'][0]['host']}": installation.page_url,
        settings["ACCESSION_STORAGE"]: installation.store.url,
        settings["AWS_ENDPOINT_URL"]: str(backing["AWS_ENDPOINT_URL"]),
    }
    for service in manifests.all("Service"):
        for each in service["spec"]["ports"]:
            name, target = manifests.behind(service, each)
            url = f"http://{service['metadata']['name']}:{each['port']}"
            addresses[url] = pods[name][-1].url(target)

    given = secrets(str(backing.get("--database", "")))
    for name, replicas in pods.items():
        deployment = manifests.named("Deployment", name)
        specs = pod_spec(deployment)["containers"]
        ports = [each["containerPort"] for spec in specs for each in spec["ports"]]
        for pod in replicas:
            neighbours = {f"http://127.0.0.1:{each}": pod.url(each) for each in ports}
            for spec in specs:
                pod.add(manifests.container(deployment, spec, given), addresses | neighbours)
    return pods


def _site(manifests: Manifests, ingress: Json, pods: Pods, port: int) -> str:
    directives = [
        f"{_DIRECTIVES[name.removeprefix('nginx.ingress.kubernetes.io/')]} {value};"
        for name, value in ingress["metadata"]["annotations"].items()
    ]
    upstreams = []
    [rule] = ingress["spec"]["rules"]
    for route in rule["http"]["paths"]:
        backend = route["backend"]["service"]
        service = manifests.named("Service", backend["name"])
        [chosen] = (
            each for each in service["spec"]["ports"] if backend["port"].items() <= each.items()
        )
        name, target = manifests.behind(service, chosen)
        servers = " ".join(f"server {HOST}:{pod.ports[target]};" for pod in pods[name])
        upstreams.append(f"upstream {backend['name']} {{ {servers} }}")
        directives.append(f"location {route['path']} {{ proxy_pass http://{backend['name']}; }}")
    return "\n".join([*upstreams, f"server {{ listen {HOST}:{port};", *directives, "}"])
