#!/bin/sh
# Back up a running server, restore it into a new folder, and list its jobs. Needs redis-cli.
set -eu
folder=$(mktemp -d)
cd "$folder"
mkfifo ready

serve() {
    optide serve --grpc 127.0.0.1:0 --http off --workers 0 --data-dir "$1" --json > ready &
    address=$(head -n 1 ready | sed 's/.*"grpc": *"\([^"]*\)".*/\1/')
}
trap 'kill $!; wait; rm -rf "$folder"' EXIT

serve data
job=$(optide run sphere --dimension 2 --detach --server "$address")
redis-cli -s data/valkey/valkey.sock --rdb backup.rdb
kill $!
wait

mkdir -p restored/valkey
cp backup.rdb restored/valkey/appendonly.aof
serve restored
optide jobs --server "$address" | grep "$job"
