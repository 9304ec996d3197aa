// What the screens see of the engine. Nothing here is worded for people: the screens do that.

import type { AliasProof } from '../../../sdk/src/types.js';

export type { AliasProof };

/** `config.json`, beside the page. Its addresses may be relative to it. */
export interface Config {
  version: 1;
  name: string;
  worker: string;
  chain: { kind: 'appchain' | 'evm'; url: string; deployment?: object };
  issuers: { name: string; url: string }[];
  parameters: string;
  artifacts: string;
}

/** What an open wallet knows without asking anyone. */
export interface Summary {
  /** The key that an issuer makes a credential out to. It is no secret. */
  holder: string;
  /** The same as the JSON file that `zkams wallet request` writes. */
  request: string;
  /** `validUntil` is in Unix seconds. */
  credential: { issuer: string; validUntil: number } | null;
  /** A wallet's own phrase has 24, so fewer suggest that some were lost. */
  phraseWords: number;
}

export type State =
  /** `lost`: a wallet was open or stored here, and the store no longer has it. */
  | { wallet: 'none'; lost: boolean }
  | { wallet: 'locked' }
  /**
   * `saved` is false while the store is full, blocked or cleared. The wallet then works from memory,
   * and the person should save `exportFile()` or keep their phrase and credential at hand.
   */
  | ({ wallet: 'open'; saved: boolean } & Summary);

export type Account =
  /** The ring is still filling: it has `members` of `size`. */
  | { state: 'filling'; members: number; size: number }
  | { state: 'claimable'; members: number }
  | { state: 'claimed'; address: string; members: number };

export type Standing =
  | { stage: 'noCredential' }
  | { stage: 'expired' }
  /** The realm will not admit this credential. `detail` is the chain's reason, in English. */
  | { stage: 'barred'; reason: 'unknownIssuer' | 'revoked' | 'other'; detail: string }
  /** Call `join`. */
  | { stage: 'notJoined' }
  /** The worker has the ticket. Call `join`, which waits. */
  | { stage: 'queued' }
  /** With `aliases: 'notEnrolled'`, call `join`, which enrols. */
  | { stage: 'member'; aliases: 'ready' | 'notEnrolled' | 'unavailable'; account: Account };

export type Progress =
  /** Another tab is doing the same, and this one goes on when that ends. */
  | { step: 'otherTab' }
  | { step: 'checking' }
  /** In bytes. `total` is 0 if the server does not say. */
  | { step: 'downloading'; done: number; total: number }
  | { step: 'proving' }
  | { step: 'sending' }
  /** `obstacles` are the worker's own words. `admissionFrom` (Unix seconds) is set if a daily limit holds the person back. */
  | { step: 'queued'; obstacles: string[]; admissionFrom: number | null }
  | { step: 'settling' }
  | { step: 'enrolling' }
  | { step: 'filling'; members: number; size: number }
  /** The random wait before a claim, of at most so many seconds. */
  | { step: 'pausing'; longest: number }
  | { step: 'claiming' }
  /** The connection dropped, and the engine is trying again. */
  | { step: 'retrying'; detail: string };

/** For a call that takes time. Each can be stopped, or its tab closed, and be made again. */
export interface Watch {
  onProgress?: (progress: Progress) => void;
  /** Ends the call with the code `cancelled`. */
  signal?: AbortSignal;
}

export interface ClaimOptions extends Watch {
  /** The person has agreed to hide among so few: `members` of an earlier `smallRing`. */
  acceptRing?: number;
  /** The person has agreed to go on after `anchorNamed`. */
  acceptNamed?: boolean;
}

export type ClaimOutcome =
  | { outcome: 'claimed'; address: string; members: number }
  /** Nothing was signed. Ask, and call again with `acceptRing: members`. */
  | { outcome: 'smallRing'; members: number; safe: number }
  /**
   * Nothing was signed. This visit told the servers who the person is, so a claim now could be linked
   * to them by time and address. Advise coming back later, or call again with `acceptNamed`.
   */
  | { outcome: 'anchorNamed' };

export interface AliasOptions extends Watch {
  /** The person has agreed to hide among so few: `members` of an earlier `smallGroup`. */
  acceptGroup?: number;
}

export type AliasReadiness =
  /** `justEnrolled`: a proof this soon after joining may be linked to the person by its time. */
  | { outcome: 'ready'; members: number; justEnrolled: boolean }
  /** Not admitted, not enrolled, or expelled. */
  | { outcome: 'notJoined' }
  | { outcome: 'smallGroup'; members: number; floor: number };

export type AliasOutcome =
  | { outcome: 'proved'; proof: AliasProof; members: number }
  | Exclude<AliasReadiness, { outcome: 'ready' }>;

/** `origin` comes from the browser (`awaitRequest` in the SDK's protocol), never from the request. */
export interface AliasAsk {
  origin: string;
  topic: string;
  message: string;
}

export type ErrorCode =
  | 'config' // config.json is missing or wrong, or its worker and chain do not belong together
  | 'unsupported' // the browser lacks Wasm with SIMD, workers or a secure context
  | 'phraseWord' // `number` is the place of the unknown word, from 1
  | 'phraseLength' // `number` is how many words there are
  | 'phraseOrder' // the words do not fit together
  | 'emptyPassphrase'
  | 'wrongPassphrase'
  | 'notWalletFile'
  | 'walletExists' // call `forget` first
  | 'locked'
  | 'notCredential'
  | 'otherHolder' // the credential was made out to another wallet
  | 'olderCredential'
  | 'noCredential'
  | 'expired'
  | 'barred'
  | 'otherWallet' // this person joined with another phrase
  | 'otherRealm' // the chain is not the one that this wallet met at this address
  | 'otherRing'
  | 'notJoined'
  | 'noAliases'
  | 'expelled'
  | 'parameters' // a downloaded file is not the one that the chain or our pin names
  | 'unreachable' // asking again may help
  | 'notYet' // so may coming back later
  | 'refused'
  | 'cancelled'
  | 'failed';

/** Every rejection of the engine. `message` is technical English, holds no secret, and may hold a server's words. */
export class WalletError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly number?: number,
  ) {
    super(message);
    this.name = 'WalletError';
  }
}

export interface Engine {
  readonly config: Config;
  readonly state: State;
  /** Calls back whenever `state` changes, also through another tab. Gives a function that stops that. */
  subscribe(listener: (state: State) => void): () => void;

  /** 24 new words. Nothing is stored: have them confirmed, then pass them to `create`. */
  newPhrase(): Promise<string[]>;
  /** Rejects with a `phrase…` code unless this is a phrase, however it is written. Gives its words. */
  checkPhrase(text: string): Promise<string[]>;
  /** Makes the wallet of a new or a written-down phrase, and opens it. */
  create(phrase: string, passphrase: string): Promise<void>;
  /** Takes the `wallet.json` of the command or of another browser, and opens it. */
  importFile(file: Uint8Array, passphrase: string): Promise<void>;
  /** The text of `wallet.json`, under the wallet's passphrase. It works on a locked wallet too. */
  exportFile(): Promise<string>;
  unlock(passphrase: string): Promise<void>;
  lock(): Promise<void>;
  /** Before leaving for a sign-in: the next load in this tab, within ten minutes, needs no passphrase. */
  holdForReturn(): Promise<void>;
  revealPhrase(passphrase: string): Promise<string[]>;
  /** Removes the wallet from this browser. */
  forget(): Promise<void>;

  /** Takes a credential as a file's bytes or as pasted text. `replace` goes on after `olderCredential`. */
  importCredential(credential: string | Uint8Array, options?: { replace?: boolean }): Promise<void>;
  /** The credential's JSON, to keep beside the phrase. */
  exportCredential(): Promise<string>;

  /** Where the person stands. It is cheap enough to call every few seconds. */
  standing(watch?: Watch): Promise<Standing>;
  /** Makes a ticket, waits for admission, and enrols for aliases: whichever of those is left to do. */
  join(watch?: Watch): Promise<Standing>;
  /** Waits for the ring, waits a random while, and claims the Soul Account. Aliases do not need it. */
  claim(options?: ClaimOptions): Promise<ClaimOutcome>;
  /** The Soul Account's key, as the JSON that polkadot.js or an Ethereum wallet imports. */
  exportAccount(passphrase: string): Promise<{ address: string; keystore: string }>;

  /** Says how many people an alias would hide among, and gets the proof's key meanwhile. */
  prepareAlias(options?: AliasOptions): Promise<AliasReadiness>;
  proveAlias(ask: AliasAsk, options?: AliasOptions): Promise<AliasOutcome>;
  /** The person's alias for a site's topic, as decimal text, with no proof. */
  aliasFor(origin: string, topic: string): Promise<string>;
  /** The sites and topics that this browser has proved for, the latest first. They are stored encrypted. */
  usedAliases(): Promise<UsedAlias[]>;
}

export interface UsedAlias {
  origin: string;
  topic: string;
  alias: string;
  /** Unix seconds. */
  at: number;
}
