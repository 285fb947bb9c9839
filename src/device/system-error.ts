import { getSystemErrorMap } from 'node:util';
import { messageOf } from '../common/errors.ts';

const known = (error: unknown): [name: string, description: string] | undefined =>
  error instanceof Error && 'errno' in error && typeof error.errno === 'number'
    ? getSystemErrorMap().get(error.errno)
    : undefined;

/** The name, such as `EBUSY`, of the errno that an error from Node or from the addon carries. */
export const errnoName = (error: unknown): string | undefined => known(error)?.[0];

/** A file error's cause alone, without the call and path that Node adds. */
export const fileProblem = (error: unknown): string => known(error)?.[1] ?? messageOf(error);
