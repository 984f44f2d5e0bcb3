version: v2
modules:
  - path: proto
  # Google's annotations come from an installed package; tools/stubs.py copies them here.
  - path: build/proto
    lint:
      ignore: [build/proto]
lint:
  use: [STANDARD, COMMENTS]
  # These contradict Google's API guidelines, by which a method returns the resource itself
  # (AIP-131, AIP-133) and a nested enum's values have no prefix (AIP-126, AIP-216).
  except:
    - ENUM_VALUE_PREFIX
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_RESPONSE_STANDARD_NAME
# `make lint` compares with proto/released.binpb, the API as released. Never regenerate that file.
breaking:
  use: [FILE]
