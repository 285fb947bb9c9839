import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root } from '../device/tools.ts';

/** A copy of the set-up scripts in a folder of its own, with a space in its path. */
export function newProject(parent: string) {
  const folder = mkdtempSync(join(parent, 'my radio-'));
  cpSync(join(root, 'scripts'), join(folder, 'scripts'), { recursive: true });
  return {
    folder,
    write(path: string, text: string, mode = 0o644) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text, { mode });
    },
    node: (args: string[], env: NodeJS.ProcessEnv) =>
      spawnSync(process.execPath, args, { cwd: folder, env, encoding: 'utf8' }),
  };
}

/** A machine whose only commands are these shell snippets, so no test can reach the real apt or npm. */
export function stubbedMachine(parent: string, commands: Record<string, string>) {
  const project = newProject(parent);
  const log = join(project.folder, 'calls');
  project.write('calls', '');
  mkdirSync(join(project.folder, 'bin'));
  symlinkSync('/usr/bin/env', join(project.folder, 'bin/env'));
  for (const [name, body] of Object.entries(commands)) {
    project.write(`bin/${name}`, `#!/bin/sh\necho "${name} $*" >> '${log}'\n${body}\n`, 0o755);
  }
  return {
    ...project,
    run: (script: string, env = {}) =>
      project.node(['--input-type=module', '-e', script], { PATH: join(project.folder, 'bin'), ...env }),
    calls: (name: string) =>
      readFileSync(log, 'utf8')
        .split('\n')
        .filter((line) => line.startsWith(`${name} `)),
  };
}
