"""The rendered Kubernetes manifests, read as a cluster would read them."""

import functools
import os
import re
from collections.abc import Mapping

import yaml

from harness import ROOT
from harness.api import Json
from harness.containers import Container
from harness.tools import run_tool

Secrets = Mapping[str, Mapping[str, str]]


@functools.cache
def render(layout: str) -> "Manifests":
    folder = ROOT / "deploy" / "kubernetes" / layout
    text = run_tool("kubectl", "kustomize", folder, env={"KUBECONFIG": os.devnull})
    return Manifests(list(yaml.safe_load_all(text)))


def selects(selector: Json, deployment: Json) -> bool:
    labels = deployment["spec"]["template"]["metadata"]["labels"]
    expressions = selector.get("matchExpressions", [])
    assert all(each["operator"] == "In" for each in expressions), expressions
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        labels.get(each["key"]) in each["values"] for each in expressions
    )


def pod_spec(deployment: Json) -> Json:
    return deployment["spec"]["template"]["spec"]


def named_ports(deployment: Json) -> dict[str, int]:
    containers = pod_spec(deployment)["containers"]
    return {port["name"]: port["containerPort"] for each in containers for port in each["ports"]}


class Manifests:
    def __init__(self, objects: list[Json]) -> None:
        self.objects = objects

    def all(self, kind: str) -> list[Json]:
        return [each for each in self.objects if each["kind"] == kind]

    def named(self, kind: str, name: str) -> Json:
        [found] = [each for each in self.all(kind) if each["metadata"]["name"] == name]
        return found

    def replicas(self, deployment: Json) -> int:
        for autoscaler in self.all("HorizontalPodAutoscaler"):
            if autoscaler["spec"]["scaleTargetRef"]["name"] == deployment["metadata"]["name"]:
                return autoscaler["spec"]["minReplicas"]
        return deployment["spec"]["replicas"]

    def behind(self, service: Json, port: Json) -> tuple[str, int]:
        """The Deployment and the container port that a Service's port leads to."""
        selector = {"matchLabels": service["spec"]["selector"]}
        [deployment] = [each for each in self.all("Deployment") if selects(selector, each)]
        return deployment["metadata"]["name"], named_ports(deployment)[port["targetPort"]]

    def container(self, deployment: Json, spec: Json, secrets: Secrets) -> Container:
        env: dict[str, str] = {}
        for source in spec["envFrom"]:
            if "configMapRef" in source:
                env |= self.named("ConfigMap", source["configMapRef"]["name"])["data"]
            else:
                env |= secrets[source["secretRef"]["name"]]
        env |= {variable["name"]: variable["value"] for variable in spec["env"]}
        words = [*spec["command"], *spec["args"]]
        command = [re.sub(r"\$\((\w+)\)", lambda name: env[name[1]], word) for word in words]

        declared = {volume["name"]: volume for volume in pod_spec(deployment)["volumes"]}
        files, volumes = {}, {}
        for mount in spec["volumeMounts"]:
            path, volume = mount["mountPath"], declared[mount["name"]]
            if secret := volume.get("secret"):
                for item in secret["items"]:
                    files[f"{path}/{item['path']}"] = secrets[secret["secretName"]][item["key"]]
            else:
                claim = volume["persistentVolumeClaim"]["claimName"]
                volumes[path] = self.named("PersistentVolumeClaim", claim)["metadata"]["name"]
        return Container(command, env, files, volumes)
