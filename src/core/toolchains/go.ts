import type { Detected, Project } from './project.ts';

export function detectGo(project: Project): Detected | undefined {
  const { paths } = project;
  const workspace = paths.includes('go.work');
  if (!workspace && !paths.includes('go.mod')) return undefined;
  if (!paths.some((path) => path.endsWith('.go'))) return undefined;
  const hasDependencies = workspace || /^require\b/m.test(project.text('go.mod') ?? '');
  // In a workspace, ./... stops at the edge of each module.
  const packages = workspace ? "$(go list -m -f '{{.Path}}/...')" : './...';
  return {
    setup: hasDependencies && !paths.includes('vendor/modules.txt') ? ['go mod download'] : [],
    checks: [`go vet ${packages}`],
    test: `go test ${packages}`,
    isRunBy: (recipe) => /\b(go test|gotestsum|ginkgo)\b/.test(recipe),
  };
}
