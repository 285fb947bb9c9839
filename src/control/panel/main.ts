import { scrollToUrgent } from './attention.ts';
import { h } from './dom.ts';
import { handset } from './handset.ts';
import { talkWithSpaceBar } from './hold-button.ts';
import { Remote } from './remote.ts';
import { withToken } from './token.ts';
import { ownerOf } from './wording.ts';

withToken((token) => {
  const remote = new Remote('/rpc', token);
  const { element, face, talk } = handset(remote, 'Talkburst');
  document.body.replaceChildren(h('main', { class: 'alone' }, element));
  talkWithSpaceBar(() => talk);
  scrollToUrgent(remote, face);
  remote.follow((status) => {
    if (status) document.title = `${ownerOf(status)} – Talkburst`;
  });
});
