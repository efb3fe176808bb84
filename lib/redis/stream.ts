// One ring's side of a Redis Stream. Its mark there says how far it has got, and moves in one step with the entries.
import { ringError } from '../common/errors'
import { MOST_BYTES, type Batch } from './batch'
import type { Client } from './clients'
import { asError, causeOf } from './failures'
import { ADD, IS_TOO_LONG } from './script'

/** Redis's `proto-max-bulk-len` and `client-query-buffer-limit` are each at least 1 MiB. */
const ALWAYS_FITS = 1_000_000
/** Redis answers a request over its `client-query-buffer-limit` only by closing the connection, so this many tries tell. */
const MOST_CUTS = 3

/** A cluster places a key by what is in its first braces, or by all of it if there is nothing. */
const HAS_HASH_TAG = /^[^{]*\{[^}]+\}/

export class Stream {
  /** The stream's key, with the client's prefix. */
  readonly name: string
  readonly marksName: string
  /** How long a batch may be. It falls when the server refuses one for its size. */
  mostBytes = MOST_BYTES
  readonly #keys: string[]
  /** How often in a row the connection was lost while one long record was sent. */
  #cuts = { sequence: -1, times: 0 }

  constructor(
    readonly client: Client,
    key: string,
    readonly source: string,
    readonly maxLength: number,
  ) {
    this.name = client.keyPrefix + key
    const suffix = HAS_HASH_TAG.test(this.name) ? ':marks' : `:marks:{${this.name}}`
    this.marksName = this.name + suffix
    this.#keys = [key, key + suffix]
  }

  /** Returns the mark, which is '' if there is none, or undefined if a smaller batch should be tried. An empty batch only asks. */
  async add(seen: string, after: string, batch: Batch): Promise<string | undefined> {
    const { entries, data } = batch
    const mayBeTooLong = data.length > ALWAYS_FITS
    if (mayBeTooLong && Number(await this.client.run(IS_TOO_LONG, this.#keys, [String(8 * data.length - 1)])) === 1) {
      throw this.#tooLong(batch, "Redis's proto-max-bulk-len")
    }
    const maxLength = this.maxLength === Infinity ? '' : String(this.maxLength)
    const args = [this.source, seen, after, entries, data, maxLength, String(batch.entrySize)]
    try {
      return String(await this.client.run(ADD, this.#keys, args, mayBeTooLong))
    } catch (thrown) {
      const cause = asError(thrown)
      const limit = this.#limitPassed(batch, cause)
      if (limit === undefined) throw cause
      if (batch.count === 1) throw this.#tooLong(batch, limit, { cause })
      this.mostBytes = (entries.length + data.length) / 2
      return undefined
    }
  }

  /** Names the limit on size that made a batch fail, if one did. */
  #limitPassed({ runs, data }: Batch, error: Error): string | undefined {
    if (runs.length > 0 && /max request size exceeded/.test(error.message)) return "the server's limit on a request"
    if (data.length <= ALWAYS_FITS) return undefined
    if (/invalid bulk length/.test(error.message)) return "Redis's proto-max-bulk-len"
    if (causeOf(error) !== 'no connection' || /timed? ?out/i.test(`${error}`)) return undefined
    const [[sequence]] = runs
    this.#cuts = { sequence, times: sequence === this.#cuts.sequence ? this.#cuts.times + 1 : 1 }
    return this.#cuts.times < MOST_CUTS ? undefined : "Redis's client-query-buffer-limit and proto-max-bulk-len"
  }

  #tooLong({ runs: [[sequence]], data }: Batch, limit: string, options?: ErrorOptions): Error {
    const problem = `record ${sequence} has ${data.length} bytes, which is more than Redis accepts for the stream ${this.name}`
    const remedy = `Raise ${limit}, or leave the record out with ring.release(${sequence + 1})`
    return ringError('ERR_RING_FULL', `${problem}. ${remedy}`, options)
  }
}
