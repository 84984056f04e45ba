export interface Project {
  /** Every tracked path. */
  paths: string[];
  /** The content of a file in MANIFESTS. */
  text(path: string): string | undefined;
}

/** One language's share of the commands. */
export interface Detected {
  setup: string[];
  /** What runs before the tests, the cheapest first. */
  checks: string[];
  test: string | null;
  /** Whether a make recipe runs the same tests as `test`. */
  isRunBy(recipe: string): boolean;
  /** The text of the scripts behind `test`, which may hand over to make. */
  testScript?: string;
  /** Goes before a command that must find the installed tools. */
  activate?: string;
}

export function hasFolder(project: Project, folder: string): boolean {
  return project.paths.some((path) => path.startsWith(`${folder}/`));
}
