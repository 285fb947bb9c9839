// Runs in the guest: a P-CSCF on each address, with its own `ip xfrm` lines. Each challenge takes the next algorithms.
import { execFileSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { systemNetwork } from '../../src/common/system-network.ts';
import { Pcscf } from '../ims/p-cscf.ts';

const gcmKey = ({ ck, ik }) =>
  ck +
  createHmac('sha256', Buffer.from(ck + ik, 'hex'))
    .update('\x59AES_GCM_SALT\x00\x0c')
    .digest('hex')
    .slice(56);

const TRANSFORMS = {
  'hmac-sha-1-96/aes-cbc': ({ ck, ik }) => `auth-trunc hmac(sha1) 0x${ik}00000000 96 enc cbc(aes) 0x${ck}`,
  'hmac-md5-96/null': ({ ik }) => `auth-trunc hmac(md5) 0x${ik} 96 enc ecb(cipher_null) ""`,
  'null/aes-gcm': (set) => `aead rfc4106(gcm(aes)) 0x${gcmKey(set)} 128`,
};

function install(set) {
  const { ue, own } = set;
  const lines = [
    ['in', ue, ue.portC, own, own.portS, own.spiS],
    ['out', own, own.portS, ue, ue.portC, ue.spiC],
    ['out', own, own.portC, ue, ue.portS, ue.spiS],
    ['in', ue, ue.portS, own, own.portC, own.spiC],
  ].flatMap(([direction, from, sport, to, dport, spi]) => {
    const hosts = `src ${from.address} dst ${to.address}`;
    return [
      `xfrm state add ${hosts} proto esp spi ${spi} reqid ${spi} mode transport replay-window 32 ${TRANSFORMS[set.algorithms](set)}`,
      `xfrm policy add ${hosts} sport ${sport} dport ${dport} dir ${direction} tmpl proto esp reqid ${spi} mode transport`,
    ];
  });
  execFileSync('/usr/sbin/ip', ['-batch', '-'], { input: `${lines.join('\n')}\n` });
}

async function serve(address) {
  const pcscf = new Pcscf(systemNetwork, address, { address: '127.0.0.1', port: 5070 }, async (set) => {
    install(set);
    const { ue, own, nonce, algorithms } = set;
    console.log(JSON.stringify({ ue, own, nonce, algorithms, salt: gcmKey(set).slice(32) }));
    pcscf.algorithms = [Object.keys(TRANSFORMS)[pcscf.sets.length % 3]];
  });
  pcscf.faults.push = (...faults) => faults.map((fault) => console.error(fault)).length;
  await pcscf.start({ inside: '127.0.0.1' });
}

Promise.all(process.argv.slice(2).map(serve)).then(() => console.log('listening'));
