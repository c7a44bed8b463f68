# Has no rights in the cluster. Bind the bucket's role to it for pod or web identity.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: accession
