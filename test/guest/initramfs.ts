import { cpSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { nodeGyp } from '../../scripts/setup/gyp.mjs';
import { fingerprint } from '../../scripts/setup/system.mjs';
import { bundleScript } from '../device/tools.ts';
import { armNode, cache, cached, kernelRelease, root, run, sysroot } from './debian.ts';

const LIBRARIES = 'usr/lib/aarch64-linux-gnu';

/** The addon for arm64, from the same binding.gyp as the host's. */
function crossBuild(tree: string) {
  const inputs = ['binding.gyp', 'native'];
  const key = fingerprint(inputs) + readFileSync(join(cache, 'sysroot.key'), 'utf8');
  const built = cached('addon', key, (folder) => {
    for (const input of inputs) cpSync(join(root, input), join(folder, input), { recursive: true });
    symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
    const libraries = join(tree, LIBRARIES);
    run(process.execPath, [nodeGyp(), 'rebuild', '--arch=arm64', '--jobs=max', `--nodedir=${armNode()}`], {
      cwd: folder,
      env: {
        ...process.env,
        CC: 'aarch64-linux-gnu-gcc',
        CXX: 'aarch64-linux-gnu-g++',
        CXXFLAGS: `-isystem ${tree}/usr/include`,
        LDFLAGS: `-L${libraries} -Wl,-rpath-link,${libraries}`,
      },
    });
  });
  return join(built, 'build/Release/talkburst.node');
}

/** Copies the modules and what they depend on to `/NAME.ko`, and returns the commands that load them. */
function addModules(tree: string, folder: string, modules: string[]) {
  if (modules.length === 0) return [];
  const plan = run('/sbin/modprobe', [
    '-d',
    tree,
    '-S',
    kernelRelease(tree),
    '-a',
    '--show-depends',
    ...modules,
  ]);
  const files = new Set(Array.from(plan.matchAll(/^insmod (\S+)/gm), ([, file = '']) => file));
  return [...files].map((file) => {
    cpSync(file, join(folder, basename(file)));
    const module = `/${basename(file, '.xz')}`;
    return `${file.endsWith('.xz') ? `unxz ${module}.xz && ` : ''}insmod ${module}`;
  });
}

/**
 * A root that loads `modules` and runs the script `agent` on the serial console, beside the arm64 addon.
 * `files` maps paths in the guest to files or folders of the host.
 */
export function buildInitramfs(
  work: string,
  agent: string,
  modules: string[],
  files: Record<string, string> = {},
) {
  const tree = sysroot();
  const folder = join(work, 'root');
  const add = (from: string, to: string) => {
    mkdirSync(dirname(join(folder, to)), { recursive: true });
    run('cp', ['-a', realpathSync(from), join(folder, to)]);
  };
  add(join(tree, 'bin/busybox'), 'bin/busybox');
  add(join(armNode(), 'bin/node'), 'bin/node');
  add(join(tree, 'usr/share/alsa'), 'usr/share/alsa');
  for (const tool of ['aplay', 'arecord', 'amixer']) add(join(tree, 'usr/bin', tool), `bin/${tool}`);
  add(crossBuild(tree), 'app/build/Release/talkburst.node');
  run('aarch64-linux-gnu-gcc', ['-o', join(folder, 'bin/uinput'), join(root, 'test/guest/uinput.c')]);
  bundleScript(`import ${JSON.stringify(agent)};`, join(folder, 'app/dist/agent.cjs'));
  mkdirSync(join(folder, LIBRARIES), { recursive: true });
  // The libraries of NSS and NSPR, which libsrtp2 uses, and libelf have their version before `.so`.
  run('sh', [
    '-c',
    'cp -a "$1"/*.so.* "$1"/lib*3.so "$1"/lib*4.so "$1"/libelf-*.so "$2"',
    '-',
    join(tree, LIBRARIES),
    join(folder, LIBRARIES),
  ]);
  symlinkSync('usr/lib', join(folder, 'lib'));
  symlinkSync('aarch64-linux-gnu/ld-linux-aarch64.so.1', join(folder, 'usr/lib/ld-linux-aarch64.so.1'));
  mkdirSync(join(folder, 'etc'));
  writeFileSync(join(folder, 'etc/hosts'), '127.0.0.1 localhost\n');
  for (const [to, from] of Object.entries(files)) add(from, to);

  const init = [
    '#!/bin/busybox sh',
    '/bin/busybox --install -s /bin',
    'mkdir -p /dev /proc /sys /tmp',
    'mount -t devtmpfs dev /dev; mount -t proc proc /proc; mount -t sysfs sys /sys',
    ...addModules(tree, folder, modules),
    'ip link set lo up',
    'stty raw -echo',
    'node /app/dist/agent.cjs',
    'poweroff -f',
  ];
  writeFileSync(join(folder, 'init'), `${init.join('\n')}\n`, { mode: 0o755 });
  run('sh', ['-c', 'find . | cpio --quiet -o -H newc -R 0:0 > ../initramfs'], { cwd: folder });
  return { kernel: join(tree, `boot/vmlinuz-${kernelRelease(tree)}`), initramfs: join(work, 'initramfs') };
}
