// Everything under the wallet's screens. The keys, the store and the network are in a Web Worker.

import { loadConfig } from './config.js';
import { Connection } from './connection.js';
import type { Held } from './hold.js';
import type { Arguments, Command, Method } from './messages.js';
import type { Engine, State, Watch } from './types.js';
import { WalletError } from './types.js';

export * from './types.js';

/** In `localStorage`: that a wallet was here, so that one which the browser has dropped is missed. */
const HAD_WALLET = 'zkams-had-wallet';
/** In `sessionStorage`: this tab's half of a held key. */
const HELD = 'zkams-held';

/** A module of one function, which splats a zero. Only an engine with SIMD finds it valid. */
const SIMD_PROBE = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 123, 3, 2, 1, 0, 10, 8, 1, 6, 0, 65, 0, 253, 15, 11);

/** A browser that stores nothing for this site throws at every use of its storage. */
function ifAllowed<T>(use: () => T): T | null {
  try {
    return use();
  } catch {
    return null;
  }
}

function takeHeld(): Held | null {
  const held = ifAllowed(() => JSON.parse(sessionStorage.getItem(HELD) ?? 'null') as Held | null);
  ifAllowed(() => sessionStorage.removeItem(HELD));
  return held?.version === 1 ? held : null;
}

/** Reads `config.json` beside the page, and finds out whether this browser holds a wallet. */
export async function startEngine(): Promise<Engine> {
  if (!isSecureContext || typeof Worker === 'undefined' || typeof WebAssembly === 'undefined' || !navigator.locks) {
    throw new WalletError('unsupported', 'the wallet needs HTTPS, WebAssembly, Web Workers and Web Locks');
  }
  if (!WebAssembly.validate(SIMD_PROBE)) {
    throw new WalletError('unsupported', "the wallet needs WebAssembly's SIMD, as in Chrome 91, Firefox 89, Safari 16.4 and later");
  }
  const listeners = new Set<(state: State) => void>();
  let state: State = { wallet: 'none', lost: false };

  const show = (told: State): void => {
    if (told.wallet !== 'none' && state.wallet === 'none') ifAllowed(() => localStorage.setItem(HAD_WALLET, '1'));
    const next = told.wallet === 'none' ? { ...told, lost: Boolean(ifAllowed(() => localStorage.getItem(HAD_WALLET))) } : told;
    if (JSON.stringify(next) === JSON.stringify(state)) return;
    state = next;
    for (const listener of listeners) listener(state);
  };
  const connect = (): Connection => new Connection(show, () => state.wallet === 'open' && show({ wallet: 'locked' }));

  let connection = connect();
  const config = await loadConfig();
  await connection.call('start', [config, takeHeld()]);

  /** A worker that has failed is replaced, and its wallet must be unlocked again. */
  const call = async <T, M extends Method = Method>(method: M, values: Arguments<M>, watch?: Watch): Promise<T> => {
    if (connection.failure) await (connection = connect()).call('start', [config, null]);
    return connection.call(method, values, watch);
  };
  const run = <T>(command: Command, watch?: Watch): Promise<T> => call('run', [command], watch);
  /** Asks the browser not to drop this site's data when it runs short of room. */
  const persist = (): void => void navigator.storage?.persist?.().catch(() => undefined);

  // No event tells that the store was cleared, which a person does from outside the page.
  const refresh = (): void => void (document.hidden || call('refresh', []).catch(() => undefined));
  document.addEventListener('visibilitychange', refresh);
  window.addEventListener('focus', refresh);

  return {
    config,
    get state() {
      return state;
    },
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },

    newPhrase: () => call('newPhrase', []),
    checkPhrase: (text) => call('checkPhrase', [text]),
    create: (phrase, passphrase) => call('create', [phrase, passphrase]).then(persist),
    importFile: (file, passphrase) => call('importFile', [file, passphrase]).then(persist),
    exportFile: () => call('exportFile', []),
    unlock: (passphrase) => call('unlock', [passphrase]),
    lock() {
      takeHeld();
      return call('lock', []);
    },
    async holdForReturn() {
      const held = await call<Held>('hold', []);
      ifAllowed(() => sessionStorage.setItem(HELD, JSON.stringify(held)));
    },
    revealPhrase: (passphrase) => run({ run: 'revealPhrase', passphrase }),
    forget() {
      takeHeld();
      ifAllowed(() => localStorage.removeItem(HAD_WALLET));
      return call('forget', []);
    },

    importCredential: (credential, { replace = false } = {}) => call('importCredential', [credential, replace]),
    exportCredential: () => run({ run: 'exportCredential' }),

    standing: (watch) => run({ run: 'standing' }, watch),
    join: (watch) => run({ run: 'join' }, watch),
    claim: ({ acceptRing, acceptNamed = false, ...watch } = {}) => run({ run: 'claim', acceptRing, acceptNamed }, watch),
    exportAccount: (passphrase) => run({ run: 'exportAccount', passphrase }),

    prepareAlias: ({ acceptGroup, ...watch } = {}) => run({ run: 'prepareAlias', acceptGroup }, watch),
    proveAlias: (ask, { acceptGroup, ...watch } = {}) => run({ run: 'proveAlias', ask, acceptGroup }, watch),
    aliasFor: (origin, topic) => run({ run: 'aliasFor', origin, topic }),
    usedAliases: () => run({ run: 'usedAliases' }),
  };
}
