import { element } from '../../common/xml.ts';
import type { WebResponse } from './web-server.ts';

const field = (label: string, name: string, type: string) =>
  element('p', {}, element('label', {}, `${label} `, element('input', { name, type, required: '' })));

/** @param request the ticket of the authentication request that the form belongs to */
export function loginPage(action: string, request: string, problem?: string): WebResponse {
  const title = 'Sign in to the Talkburst lab';
  const head = element(
    'head',
    {},
    element('meta', { name: 'viewport', content: 'width=device-width' }),
    element('title', {}, title),
  );
  const form = element(
    'form',
    { method: 'post', action },
    element('input', { type: 'hidden', name: 'request', value: request }),
    field('User name', 'username', 'text'),
    field('Password', 'password', 'password'),
    element('button', { type: 'submit' }, 'Sign in'),
  );
  const body = element(
    'body',
    {},
    element('h1', {}, title),
    problem && element('p', { role: 'alert' }, problem),
    form,
  );
  return {
    status: 200,
    headers: { 'Content-Type': 'text/html; charset=utf-8', 'Cache-Control': 'no-store' },
    body: `<!DOCTYPE html>\n${element('html', { lang: 'en' }, head, body).xml}\n`,
  };
}
