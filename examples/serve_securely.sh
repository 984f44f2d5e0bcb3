#!/bin/sh
# Start a server with a token and TLS in a scratch folder, run a job on it, and stop it.
set -eu
folder=$(mktemp -d)
cd "$folder"

export OPTIDE_TOKEN="$(openssl rand -hex 16)"
echo "simulation $OPTIDE_TOKEN" > tokens.txt
openssl req -x509 -newkey rsa:2048 -nodes -days 1 -keyout server.key -out server.pem \
    -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1 2>/dev/null

# Port 0 takes any free one. With --json, the server prints its addresses once it is ready.
mkfifo ready
optide serve --grpc 127.0.0.1:0 --http off --data-dir data --workers 1 --queues catalogue \
    --tokens-file tokens.txt --tls-cert server.pem --tls-key server.key --json > ready &
trap 'kill $!; wait; rm -rf "$folder"' EXIT
address=$(head -n 1 ready | sed 's/.*"grpc": *"\([^"]*\)".*/\1/')

optide run sphere --dimension 2 --max-evaluations 100 --server "$address" --tls-ca server.pem
