/** What a command under the sandbox may reach, beside the system's own files and the toolchains. */
export interface Confinement {
  sandbox: Sandbox;
  writable: string[];
  readable: string[];
  network: boolean;
  /** Ports of ours on 127.0.0.1 that it can reach even without the network. */
  ports?: number[];
}

/** A sandbox that has been seen to work on this machine. */
export interface Sandbox {
  /** The program and arguments that run `argv` confined, the environment for them, and what to undo afterwards. */
  wrap(
    argv: string[],
    options: Omit<Confinement, 'sandbox'> & { cwd: string; env: Record<string, string> },
  ): Promise<{ argv: string[]; env: Record<string, string>; dispose(): Promise<void> }>;
}
