# pullwright-workflow-version: %VERSION%
# The gate: reads what happened, moves labels, and starts pullwright-work.yml when work is due. It runs no agent.
# Written by `pullwright install-ci`. Settings belong in .github/pullwright.yml.
name: Pullwright

on:
  issues:
    types: [opened, edited, closed, reopened, labeled, unlabeled]
  issue_comment:
    types: [created, edited]
  pull_request:
    types: %PULL_TYPES%
  pull_request_review:
    types: [submitted]
  pull_request_review_comment:
    types: [created]
  push:
    branches: %PUSH_BRANCHES%
  #if ci
  workflow_run:
    workflows: %CI_WORKFLOWS%
    types: [completed]
    branches: ['issue/*', 'investigate/*']
  #end
  check_suite:
    types: [completed]
  # Catches up on anything that was missed.
  schedule:
    - cron: '23 */6 * * *'
  workflow_dispatch:
    inputs:
      number:
        description: An issue or pull request to look at. Leave it empty for all of them.
        type: string

permissions: {}

jobs:
  gate:
    # The config can change the command word and the label prefix, so neither is named here.
    # Events from forks carry a read-only token, which is of no use to the gate.
    if: >-
      github.event_name == 'schedule' || github.event_name == 'workflow_dispatch' ||
      (github.event_name == 'issue_comment' && github.event.sender.type != 'Bot') ||
      (github.event_name == 'issues' && (github.event.sender.type != 'Bot' || github.event.action == 'closed') &&
      (!github.event.label || endsWith(github.event.label.name, ':go') ||
      endsWith(github.event.label.name, ':paused') || endsWith(github.event.label.name, ':auto-work'))) ||
      (github.event_name == 'push' && (github.event.sender.type != 'Bot' ||
      !(startsWith(github.ref_name, 'issue/') || startsWith(github.ref_name, 'investigate/')))) ||
      (github.event.pull_request.head.repo.full_name == github.repository &&
      (github.event.sender.type != 'Bot' || github.event.action == 'closed') &&
      (github.event.review.body || github.event.comment.body ||
      #if reviewAll
      (github.event_name == 'pull_request' && !github.event.pull_request.draft) ||
      #end
      startsWith(github.event.pull_request.head.ref, 'issue/') ||
      startsWith(github.event.pull_request.head.ref, 'investigate/'))) ||
      github.event.workflow_run.head_repository.full_name == github.repository ||
      startsWith(github.event.check_suite.head_branch, 'issue/') ||
      startsWith(github.event.check_suite.head_branch, 'investigate/')
    runs-on: %RUNNER%
    timeout-minutes: 15
    concurrency:
      group: >-
        pullwright-gate-${{ github.event.issue.number || inputs.number || github.event.pull_request.head.ref ||
        github.event.workflow_run.head_branch || github.event.check_suite.head_branch || github.ref_name }}
    permissions:
      actions: write # starts and cancels workers
      checks: read
      contents: read
      issues: write
      pull-requests: write
      statuses: read
    steps:
      #if vendored
      - name: Load Pullwright from the default branch
        uses: actions/checkout@v7
        with:
          ref: %DEFAULT_BRANCH%
          sparse-checkout: .github/actions/pullwright
          persist-credentials: false
      #end
      - name: Gate
        uses: %ACTION%
        with:
          stage: gate
          number: ${{ inputs.number }}
        # Notifications. Each is optional.
        env:
          PULLWRIGHT_WEBHOOK_URL: ${{ secrets.PULLWRIGHT_WEBHOOK_URL }}
          PULLWRIGHT_TELEGRAM_TOKEN: ${{ secrets.PULLWRIGHT_TELEGRAM_TOKEN }}
          PULLWRIGHT_TELEGRAM_CHAT: ${{ secrets.PULLWRIGHT_TELEGRAM_CHAT }}
