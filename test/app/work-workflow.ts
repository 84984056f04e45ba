/** As much of the work workflow as the gate depends on. */
export const WORK_WORKFLOW = {
  '.github/workflows/pullwright-work.yml': `run-name: 'Pullwright #\${{ inputs.number }}'
on: { workflow_dispatch: { inputs: { number: { required: true } } } }
`,
};
