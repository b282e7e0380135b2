# Deployments for a team's own Prefect, on a process work pool. fibreplan must be installed where the worker runs.
#
#   export FIBREPLAN_SCENARIO=/srv/fibreplan/scenario.yaml FIBREPLAN_OUT=/srv/fibreplan/runs
#   prefect work-pool create fibreplan --type process
#   prefect --no-prompt deploy --all --prefect-file deployments/prefect.yaml
#   prefect worker start --pool fibreplan
#
# A worker starts each run in a temporary folder, so both must be absolute paths or URLs.
name: fibreplan
pull: [] # the flows come from the installed package

definitions:
  parameters: &parameters
    scenario: "{{ $FIBREPLAN_SCENARIO }}"
    out: "{{ $FIBREPLAN_OUT }}"
  plan_parameters: &plan_parameters
    <<: *parameters
    # stability: 5000 # keep last night's decisions unless changing one saves more than this
  work_pool: &work_pool
    name: fibreplan
    job_variables:
      env:
        # FIBREPLAN_BASE_URL: https://plans.example.com/runs # where a browser finds FIBREPLAN_OUT, for links
        DO_NOT_TRACK: "1"
        GX_ANALYTICS_ENABLED: "false"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"

deployments:
  - name: nightly
    description: "Plans the scenario on a schedule.\n\n#### The scenario\n\nShown after the first run."
    entrypoint: fibreplan.flows.plan.plan
    parameters: *plan_parameters
    work_pool: *work_pool
    schedules:
      - { slug: nightly, cron: "0 2 * * *", timezone: UTC }
    concurrency_limit: { limit: 1, collision_strategy: CANCEL_NEW }

  - name: on-demand
    description: "Plans now. With changes, the run is a what-if.\n\n#### The scenario\n\nShown after the first run."
    entrypoint: fibreplan.flows.plan.plan
    parameters: *plan_parameters
    work_pool: *work_pool

  - name: decide
    description: "Approves a run or a what-if as the baseline, or withdraws a bad night."
    entrypoint: fibreplan.flows.decide.decide
    parameters: *parameters
    work_pool: *work_pool

  - name: sweep
    description: "Varies the budget, goals, prices or discount rate.\n\n#### The scenario\n\nShown after the first run."
    entrypoint: fibreplan.flows.sweep.sweep
    parameters: *parameters
    work_pool: *work_pool
