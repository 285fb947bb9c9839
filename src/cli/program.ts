// The commands and their options. `--help` and docs/reference/commands.md are both made from this.
import { Command, Option } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { DIALECT_NAMES } from '../dialect/dialect.ts';

const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  talkburst ${line}`).join('\n')}`;

// Each command is loaded when it runs, so a radio does not pay for the lab or the demo.
export const program = new Command('talkburst')
  .description('Push-to-talk for Linux radios: 3GPP MCPTT and OMA PoC.')
  .version(manifest.version)
  .showHelpAfterError('Add --help to see how it is used.')
  .addHelpText('after', examples('demo', 'init radio.toml', 'run -c radio.toml', 'help run'))
  .addHelpText(
    'after',
    '\nExit codes: 0 done, 1 it did not succeed, 2 a mistake in the command or its files.',
  )
  .exitOverride();

const configFile = (): Option =>
  new Option('-c, --config <file>', "the radio's TOML file").env('TALKBURST_CONFIG');
const boardProfile = (): Option =>
  new Option('--board <profile>', 'the name of a board, or the path of its profile').env('TALKBURST_BOARD');
const apiUrl = (): Option =>
  new Option('--url <url>', 'the URL of the API, instead of the one in the file').env('TALKBURST_URL');
const apiToken = (): Option =>
  new Option('--token <token>', 'the token of the API, instead of the one in the file').env(
    'TALKBURST_TOKEN',
  );
const dialect = (): Option =>
  new Option('--dialect <name>', 'the protocol').choices(DIALECT_NAMES).default('mcptt');

program
  .command('demo')
  .description('run a lab and three radios on loopback, and carry speech between them')
  .option('--once', 'play one exchange and exit (the default without a terminal)')
  .addOption(
    new Option('--stay', 'stay up and serve the page, even without a terminal').conflicts(['once', 'json']),
  )
  .option('--port <number>', "the page's port on 127.0.0.1 (default: any free one)")
  .addOption(dialect())
  .option('--speech <file>', 'a WAV file for the first radio to say')
  .option('--out <dir>', 'where to leave what was heard, and the traffic', 'demo-out')
  .option('--json', 'as --once, but print only the outcome, as JSON')
  .addHelpText('after', examples('demo', 'demo --once --dialect poc2 --out heard', 'demo --json'))
  .action(async (options) => (await import('../demo/demo.ts')).demo(options));

program
  .command('init')
  .description('write a commented configuration, which works against "talkburst lab" as it is')
  .argument('[file]', 'where to write it, or - for standard output', 'radio.toml')
  .option('--uri <address>', "the user's SIP address", 'sip:alice@example.org')
  .option('--proxy <address>', 'the SIP server to send requests to', 'sip:127.0.0.1:5060;transport=udp')
  .addOption(dialect())
  .option('--listen <address:port>', 'where its control API listens', '127.0.0.1:8700')
  .option(
    '--operator [url]',
    "sign in, and take the channels from this initial configuration (default: the lab's)",
  )
  .option('--force', 'replace the file if it exists')
  .addHelpText(
    'after',
    examples('init', 'init --operator', 'init bob.toml --uri sip:bob@example.org --listen 127.0.0.1:8701'),
  )
  .action(async (file, options) => (await import('./commands/init.ts')).init(file, options));

program
  .command('run')
  .description('run one radio until SIGTERM')
  .addOption(configFile().makeOptionMandatory())
  .addOption(boardProfile())
  .addHelpText('after', examples('run -c radio.toml', 'run -c radio.toml --board raspberry-pi'))
  .action(async (options) => (await import('./commands/run.ts')).run(options));

program
  .command('doctor')
  .description('check the sound devices, buttons, lights, network and account, and say what to fix')
  .addOption(configFile().default('/etc/talkburst/config.toml'))
  .addOption(boardProfile())
  .option('--json', 'print the checks as JSON')
  .addHelpText('after', examples('doctor -c radio.toml', 'doctor -c radio.toml --json'))
  .action(async (options) => (await import('./commands/doctor.ts')).doctor(options));

program
  .command('lab')
  .description('run the bench server; with no file it takes any user and any group')
  .option('-c, --config <file>', 'its TOML file of users, groups and rules')
  .option('--listen <address:port>', 'where it listens (default: 127.0.0.1:5060)')
  .option('--json', 'once it listens, print where as one line of JSON')
  .addHelpText('after', examples('lab', 'lab -c lab.toml', 'lab --listen 127.0.0.1:0 --json'))
  .action(async (options) => (await import('./commands/lab.ts')).lab(options));

program
  .command('ctl')
  .description('make one call to the control API of a running radio')
  .argument(
    '<method>',
    'such as status or ptt.press; "watch" follows the events, and "panel" prints a link to the panel',
  )
  .argument('[json]', 'the parameters of the method, as a JSON object')
  .addOption(configFile())
  .addOption(apiUrl())
  .addOption(apiToken())
  .option('--hold <seconds>', 'with ptt.press: how long to talk')
  .option('--save <file>', 'with trace.pcap: where to put the capture of recent signalling')
  .option('--json', 'also print JSON for "panel" and --save; other results are always JSON')
  .addHelpText(
    'after',
    examples(
      'ctl -c radio.toml status',
      'ctl -c radio.toml ptt.press --hold 3',
      'ctl -c radio.toml channel.select \'{"name": "Fire 1"}\'',
      'ctl -c radio.toml watch',
    ),
  )
  .action(async (method, json, options) => (await import('./commands/ctl.ts')).ctl(method, json, options));

program
  .command('login')
  .description("sign a user in at the radio's operator, in a browser on any device or with a password")
  .addOption(configFile())
  .addOption(apiUrl())
  .addOption(apiToken())
  .option('--username <name>', 'fill in the login form for this user, with a password from standard input')
  .addOption(new Option('--out', 'sign the user out').conflicts('username'))
  .option('--json', 'print the address to open, and then the user, as lines of JSON')
  .addHelpText(
    'after',
    examples('login -c radio.toml', 'login -c radio.toml --username bob', 'login -c radio.toml --out'),
  )
  .action(async (options) => (await import('./commands/login.ts')).login(options));

program
  .command('report')
  .description("turn radios' field logs into a page of plots, or into JSON or CSV")
  .argument('[logs...]', "files, or folders to search (default: this user's usual state_dir)")
  .addOption(
    new Option('--format <format>', 'the format, if the file extension of --out does not give it').choices([
      'html',
      'json',
      'csv',
    ]),
  )
  .option(
    '--out <file>',
    'where to write it (default: standard output, or field-report.html for HTML at a terminal)',
  )
  .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
  .addHelpText('after', examples('report radio-state --out trial.html', 'report radio-state --json'))
  .action(async (logs, options) => (await import('./commands/report.ts')).report(logs, options));

program
  .command('ipsec-helper')
  .description("set up IPsec for a radio's SIM, so that the radio itself needs no privilege")
  .requiredOption('--user <name>', 'the user that the radio runs as, by name or number')
  .option(
    '--socket <path>',
    'where it listens, unless systemd hands it a socket',
    '/run/talkburst-ipsec/socket',
  )
  .addHelpText('after', examples('ipsec-helper --user talkburst'))
  .action(async (options) => (await import('./commands/ipsec-helper.ts')).ipsecHelper(options));

const CHECK_EXAMPLES = examples('config check radio.toml', 'config check radio.toml --board raspberry-pi');

program
  .command('config')
  .description("work with a radio's configuration")
  .addHelpText('after', CHECK_EXAMPLES)
  .command('check')
  .description('print the effective configuration as JSON, with secrets masked')
  .argument('<file>', "the radio's TOML file")
  .addOption(boardProfile())
  .option('--json', 'changes nothing, since the output is always JSON')
  .addHelpText('after', CHECK_EXAMPLES)
  .action(async (file, { board }) => (await import('./commands/config-check.ts')).configCheck(file, board));

program
  .command('provision')
  .description("check a file for a flashed radio's boot partition, Wi-Fi settings included")
  .argument('<file>', 'the talkburst.toml to check')
  .addOption(boardProfile())
  .option('--into <dir>', 'as the radio does at boot: install it there, report beside it, and erase it')
  .option('--json', 'print what the file holds as JSON')
  .addHelpText(
    'after',
    examples('provision talkburst.toml --board raspberry-pi', 'provision talkburst.toml --json'),
  )
  .action(async (file, options) => (await import('./commands/provision.ts')).provision(file, options));
