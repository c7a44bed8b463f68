# Needs a storage class backed by a block device. SQLite's log does not work on NFS or SMB.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: accession-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
