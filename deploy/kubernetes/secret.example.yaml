# What the secret holds. To make it from the files of deploy/make-secrets:
#   kubectl create secret generic rangecast --from-file=deploy/secrets/server
apiVersion: v1
kind: Secret
metadata:
  name: rangecast
type: Opaque
stringData:
  tls.crt: the server's certificate chain, as PEM
  tls.key: its private key, as PEM
  ca.crt: the authority's certificate, as PEM
  tokens: the lines that `rangecast token` makes
