// The page on the commands and their options.
import type { Argument, Command, Option } from 'commander';
import { program } from '../../src/cli/program.ts';
import { code, oneOf, page, table } from './markdown.ts';

/** The commands that do something, as opposed to those that only group others. */
const leavesOf = (command: Command): Command[] =>
  command.commands.length > 0 ? command.commands.flatMap(leavesOf) : [command];

export const commands = leavesOf(program);

const nameOf = (command: Command): string =>
  command.parent ? `${nameOf(command.parent)} ${command.name()}` : command.name();

const sentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

function row(name: string, required: boolean, each: Argument | Option): string[] {
  const usual = each.defaultValue === undefined ? '' : code(String(each.defaultValue));
  const choices = each.argChoices ? `: ${oneOf(each.argChoices.map(code))}` : '';
  const variable = 'envVar' in each && each.envVar ? code(each.envVar) : '';
  return [code(name), required ? 'required' : usual, variable, sentence(each.description + choices)];
}

/** Commander shows added help text only when it writes the help out. */
function examplesOf(command: Command): string {
  let help = '';
  const output = command.configureOutput();
  command
    .configureOutput({
      writeOut: (text) => {
        help += text;
      },
    })
    .outputHelp();
  command.configureOutput(output);
  const lines = help.split('Examples:\n')[1]?.match(/(?<=^ {2})talkburst .*/gm) ?? [];
  return ['```sh', ...lines, '```'].join('\n');
}

export const commandsPage = page(
  'Commands',
  'src/cli/program.ts',
  '`talkburst COMMAND --help` prints the same information, and `talkburst --version` prints the version. In a checkout, write `npx talkburst`. [Scripting](../technician/scripting.md) has the exit codes and the JSON output.',
  ...commands.flatMap((command) => [
    `## ${code(nameOf(command))}`,
    sentence(command.description()),
    table(
      ['Argument or option', 'Default', 'Environment', 'Meaning'],
      [
        ...command.registeredArguments.map((each) =>
          row(each.name().toUpperCase() + (each.variadic ? '...' : ''), each.required, each),
        ),
        ...command.options.map((each) => row(each.flags, each.mandatory, each)),
      ],
    ),
    examplesOf(command),
  ]),
);
