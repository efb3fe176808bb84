// One ring's side of a Redis Stream. Its mark there says how far it has got, and moves in one step with the entries.
import type { Client } from './clients'

/**
 * Adds a batch only if the mark is what the sender last saw, so a batch that a client sends twice counts once. Returns the
 * mark. Redis does not undo a script that fails half way, so the mark is first written unchanged, to see that it can be.
 */
const SCRIPT = `
local stream, marks, source, seen, after, batch = KEYS[1], KEYS[2], ARGV[1], ARGV[2], ARGV[3], ARGV[4]
local mark = redis.call('HGET', marks, source) or ''
if mark ~= '' and redis.call('EXISTS', stream) == 0 then
  redis.call('DEL', marks)
  return ''
end
if mark ~= seen or batch == '' then return mark end
redis.call('HSET', marks, source, mark)
local at = 1
while at <= #batch do
  local sequence, length, start = struct.unpack('<dI4', batch, at)
  at = start + length
  redis.call('XADD', stream, '*', 'source', source, 'sequence', string.format('%d', sequence), 'data', batch:sub(start, at - 1))
end
redis.call('HSET', marks, source, after)
if ARGV[5] ~= '' then redis.call('XTRIM', stream, 'MAXLEN', '~', ARGV[5]) end
return after`

/** A cluster places a key by what is in its first braces, or by all of it if there is nothing. */
const HAS_HASH_TAG = /^[^{]*\{[^}]+\}/

export class Stream {
  /** With the client's prefix. */
  readonly name: string
  readonly marksName: string
  readonly #keys: string[]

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

  /** An empty batch only asks for the mark, which is '' if there is none. */
  async add(seen: string, after: string, batch: Buffer): Promise<string> {
    const limit = this.maxLength === Infinity ? '' : String(this.maxLength)
    return String(await this.client.run(SCRIPT, this.#keys, [this.source, seen, after, batch, limit]))
  }
}
