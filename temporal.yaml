# Settings for neur2sp. Every value here is the built-in default, so the file is
# optional, and yours needs only the lines that differ. Flags and the environment
# outrank it. It is looked for at --config, then here, then in NEUR2SP_HOME.
# Relative paths start from the file's folder.

# Temporal's HOST:PORT (--address, TEMPORAL_ADDRESS). When empty, neur2sp runs a
# Temporal of its own, with its state in NEUR2SP_HOME.
address: ""
# The Temporal namespace (--namespace, TEMPORAL_NAMESPACE).
namespace: default
# The URL of the web UI of the Temporal at `address`, for links (NEUR2SP_UI).
ui: ""

# The connection to `address`. An API key comes from TEMPORAL_API_KEY only.
tls:
  # true or false (TEMPORAL_TLS). Left empty, an API key or any setting below turns it on.
  enabled:
  # The authority that signed the server's certificate, when the system does not trust it.
  ca: ""
  # The client's certificate, for mutual TLS.
  cert: ""
  # The key of that certificate.
  key: ""
  # The name in the server's certificate, when it is not the host in `address`.
  server_name: ""

# The embedded Temporal. It has no authentication.
server:
  # Where it listens. Anything but loopback opens it to the network.
  ip: 127.0.0.1
  # Its port (NEUR2SP_PORT). 0 means 7233, or a free one when that is taken.
  port: 0
  # Its web UI's port (NEUR2SP_UI_PORT). 0 means 8233, or a free one.
  ui_port: 0

# Where artefacts are kept (--store, NEUR2SP_STORE): a folder, or a file://, s3://,
# gs:// or azblob:// URL. When empty, the folder `store` in NEUR2SP_HOME.
store: ""

# The folders and bucket URLs from which this machine's worker may read the files that
# the workflow Run is given (--inputs, NEUR2SP_INPUTS). With none, it takes only built-ins.
inputs:

# What this machine trains on (--device, NEUR2SP_DEVICE): auto, cpu, gpu or opencl[:NAME].
device: auto

# Task queues.
queues:
  # Second-stage solves: labelling and true evaluation.
  label: neur2sp-label
  # Training.
  train: neur2sp-train
  # The workflows, and solving the surrogate.
  solve: neur2sp-solve
  # When set, training goes here, to workers that have a GPU (NEUR2SP_GPU_QUEUE).
  gpu: ""

# For each role, when an activity counts as lost and how it is tried again.
retry:
  # Activities on the label queue.
  label:
    # The wait before the second attempt.
    initial_interval: 200ms
    # The longest wait between attempts.
    maximum_interval: 10s
    # Each wait is so many times the last.
    backoff: 2
    # The run fails after so many attempts at one activity. 0 means no limit.
    attempts: 10
    # A worker that is silent for this long loses the activity to another.
    heartbeat: 15s
    # The longest that one attempt may take.
    timeout: 6h
  # Training, with the same settings.
  train: {initial_interval: 200ms, maximum_interval: 10s, backoff: 2, attempts: 10, heartbeat: 15s, timeout: 24h}
  # Activities on the solve queue.
  solve: {initial_interval: 200ms, maximum_interval: 10s, backoff: 2, attempts: 10, heartbeat: 15s, timeout: 24h}

# How many shards a run has in flight (NEUR2SP_FAN_OUT). Keep it above the
# fleet's cores, or some of them will idle.
fan_out: 64

# Recurring benchmarks. None fires until `neur2sp schedule apply`.
schedules:
  # The schedule's name in Temporal.
  - name: nightly
    # When it fires: minute, hour, day of month, month, day of week.
    cron: "0 2 * * *"
    # The time zone of `cron`. Avoid the hour that its daylight saving skips or repeats.
    time_zone: UTC
    # The suite that it runs, as `neur2sp bench` takes it.
    suite: nightly
    # How much worse than the earlier nights counts as a regression.
    thresholds:
      # A rise in the gap, in percentage points.
      gap_points: 1
      # A factor on the time, which is taken relative to a baseline of the same night.
      time_ratio: 2
    # The folder of the SIPLIB instances on the worker. When empty, SSLP is generated.
    siplib: ""
    # The worker's environment variable that holds a URL to post regressions to.
    webhook_env: NEUR2SP_WEBHOOK
