import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../device/tools.ts';
import { stubbedMachine } from './machine.ts';

const parent = scratchFolder();

describe('system packages', () => {
  const DEBIAN = {
    'dpkg-query': String.raw`printf 'installed\tmake\t\ninstalled\tlibfoo1t64\t\nconfig-files\tsox\t\ninstalled\tmawk\tawk (= 1), other\n'`,
    'apt-cache': String.raw`[ "$2" = libbar2t64 ] && printf 'libbar2t64:\n  Candidate: 2.0\n'`,
    'apt-get': 'echo "frontend: $DEBIAN_FRONTEND"',
  };

  function install(names: string[], commands: Record<string, string> = DEBIAN, { uid = 0, env = {} } = {}) {
    const machine = stubbedMachine(parent, commands);
    const wanted = Object.fromEntries(names.map((name) => [name, `the reason for ${name}`]));
    const script = `import { installPackages } from './scripts/setup/apt.mjs';
      process.getuid = () => ${uid};
      installPackages(${JSON.stringify(wanted)});`;
    return { ...machine.run(script, env), calls: machine.calls };
  }

  test('those present, renamed for 64-bit time or provided by another need nothing', () => {
    const { status, stderr, calls } = install(['make', 'libfoo1', 'awk', 'other']);
    expect([status, stderr, calls('apt-get')]).toEqual([0, '', []]);
  });

  test('the missing are named with their reasons, and installed after an update, without questions', () => {
    const { status, stderr, calls } = install(['make', 'sox', 'libbar2', 'libbaz3']);
    expect(status).toBe(0);
    expect(stderr).toMatch(/sox +the reason for sox/);
    expect(stderr).toContain('frontend: noninteractive');
    expect(calls('apt-get')).toEqual([
      'apt-get -q update',
      expect.stringMatching(/install -y .*--no-remove .*=120 sox libbar2t64 libbaz3$/),
    ]);
  });

  test('an ordinary user goes through sudo', () => {
    const { status, calls } = install(
      ['sox'],
      { ...DEBIAN, sudo: '[ "$1" = -n ] || exec "$@"' },
      { uid: 1000 },
    );
    expect(status).toBe(0);
    expect(calls('sudo').at(-1)).toMatch(/^sudo env DEBIAN_FRONTEND=noninteractive apt-get .* sox$/);
  });

  test.each([
    ['no sudo', DEBIAN, /there is no sudo/],
    ['no terminal for a password', { ...DEBIAN, sudo: 'exit 1' }, /no terminal/],
    ['no apt', {}, /no apt-get.*TALKBURST_SKIP_PACKAGES=1/s],
  ])('with %s, it stops and gives the command', (_, commands, cause) => {
    const { status, stderr, calls } = install(['sox'], commands, { uid: 1000 });
    expect([status, calls('apt-get')]).toEqual([1, []]);
    expect(stderr).toMatch(cause);
    expect(stderr).toContain('apt-get update && apt-get install --no-install-recommends sox');
  });

  test('another distribution can vouch for its own packages', () => {
    expect(install(['sox'], {}, { env: { TALKBURST_SKIP_PACKAGES: '1' } })).toMatchObject({
      status: 0,
      stderr: '',
    });
  });

  test('a failed update is passed over, but a failed install is not', () => {
    expect(install(['sox'], { ...DEBIAN, 'apt-get': '[ "$2" != update ]' }).status).toBe(0);
    expect(install(['sox'], { ...DEBIAN, 'apt-get': 'exit 100' })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('apt-get could not install them'),
    });
  });
});

describe('npm packages', () => {
  function npmCalls(installed: Record<string, string>) {
    const machine = stubbedMachine(parent, { npm: '' });
    const packages = {
      '': {},
      'node_modules/tool': { version: '2.0.0', dev: true },
      'node_modules/ours': { version: '1.0.0', optional: true, os: ['linux'], cpu: [process.arch] },
      'node_modules/theirs': { version: '1.0.0', optional: true, os: ['darwin'], cpu: [process.arch] },
    };
    machine.write('package-lock.json', JSON.stringify({ packages }));
    for (const [name, version] of Object.entries(installed)) {
      machine.write(`node_modules/${name}/package.json`, JSON.stringify({ version }));
    }
    const script = "import { installModules } from './scripts/setup/npm.mjs'; installModules();";
    expect(machine.run(script, { NODE_ENV: 'production' }).status).toBe(0);
    return machine.calls('npm');
  }

  test('are left alone when they match the lock file', () => {
    expect(npmCalls({ tool: '2.0.0', ours: '1.0.0' })).toEqual([]);
  });

  test.each<Record<string, string>>([{}, { tool: '1.0.0', ours: '1.0.0' }, { tool: '2.0.0' }])(
    'are installed, with those for development, when there is only %j',
    (installed) => expect(npmCalls(installed)).toEqual([expect.stringMatching(/^npm ci --include=dev/)]),
  );
});
