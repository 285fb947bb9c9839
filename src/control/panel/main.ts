import { h } from './dom.ts';
import { handset } from './handset.ts';
import { talkWithSpaceBar } from './hold-button.ts';
import { Remote } from './remote.ts';
import { withToken } from './token.ts';

withToken((token) => {
  const { element, talk } = handset(new Remote('/rpc', token), 'Talkburst');
  document.body.replaceChildren(h('main', { class: 'alone' }, element));
  talkWithSpaceBar(() => talk);
});
