// The little that `forward` needs of a Redis client, from either library.
import { invalidType } from '../common/errors'

type Argument = string | Buffer

export interface Client {
  /** What the client puts before every key. */
  readonly keyPrefix: string
  run(script: string, keys: string[], args: Argument[]): Promise<unknown>
  hasQuit(): boolean
}

interface IoRedis {
  defineCommand: unknown
  status: string
  manuallyClosing?: boolean
  options: { keyPrefix?: Argument }
  eval(script: string, keyCount: number, ...rest: Argument[]): Promise<unknown>
}

interface NodeRedis {
  isOpen: boolean
  options?: { keyPrefix?: Argument }
  /** Its cluster, pool and sentinel have no `options`. */
  _keyPrefix?: Argument
  eval(script: string, options: { keys: string[]; arguments: Argument[] }): Promise<unknown>
}

function fromIoRedis(client: IoRedis): Client {
  return {
    keyPrefix: String(client.options.keyPrefix ?? ''),
    run: (script, keys, args) => client.eval(script, keys.length, ...keys, ...args),
    // One that is disconnected during an outage never gets as far as 'end'.
    hasQuit: () => client.status === 'end' || (client.status === 'reconnecting' && client.manuallyClosing === true),
  }
}

function fromNodeRedis(client: NodeRedis): Client {
  return {
    keyPrefix: String(client.options?.keyPrefix ?? client['_keyPrefix'] ?? ''),
    run: (script, keys, args) => client.eval(script, { keys, arguments: args }),
    hasQuit: () => !client.isOpen,
  }
}

export function checkClient(client: Partial<IoRedis & NodeRedis> | undefined): Client {
  if (typeof client?.eval === 'function') {
    if (typeof client.defineCommand === 'function') return fromIoRedis(client as IoRedis)
    if (typeof client.isOpen === 'boolean') return fromNodeRedis(client as NodeRedis)
  }
  throw invalidType('client', 'a client of ioredis or node-redis', client)
}

/** Replies that waiting will not change. Before Redis 7, a script's error has its code in the middle. */
const REFUSALS =
  /\b(WRONGTYPE|NOPERM|NOAUTH|WRONGPASS|CROSSSLOT)\b|unknown command|ACL failure|executing the script can't|same (hash )?slot/

export const isRefusal = (error: Error): boolean => REFUSALS.test(error.message)
