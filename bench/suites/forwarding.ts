// Records of 128 bytes into a Redis Stream, through ioredis. Each contender has a server of its own.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import type { Redis } from 'ioredis'
import { FileRing } from 'ringlet'
import { forward } from 'ringlet/redis'
import { BYTES, CAPACITY, clock, newPath, SCRATCH } from '../file/records'
import { measured, target, type Case, type Contender } from '../harness'

const COUNT = 5000
const SOURCE = '00000000-0000-4000-8000-000000000000'

async function connected(): Promise<Redis> {
  const probe = createServer()
  await once(probe.listen(0, '127.0.0.1'), 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  const settings = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', SCRATCH]
  const server = spawn('redis-server', settings, { stdio: 'ignore' })
  process.on('exit', () => server.kill('SIGKILL'))
  const { Redis } = await import('ioredis')
  return new Redis(port, '127.0.0.1').on('error', () => {})
}

const sending =
  (prepare: (client: Redis) => () => Promise<unknown>): Contender =>
  async () => {
    const client = await connected()
    const send = prepare(client)
    return async () => {
      await client.xtrim('log', 'MAXLEN', 0)
      const start = clock()
      await send()
      const time = clock() - start
      if ((await client.xlen('log')) !== COUNT) throw new Error('the stream has the wrong length')
      return measured(time / COUNT, COUNT)
    }
  }

const fields = (sequence: number): (string | number | Buffer)[] => [
  'source',
  SOURCE,
  'sequence',
  sequence,
  'data',
  BYTES,
]

/** Eight writers push and sync in turn for a second, and so many of them have a forwarder. */
const commandsFrom =
  (forwarders: number): Contender =>
  async () => {
    const [client, path] = [await connected(), newPath()]
    const rings = Array.from({ length: 8 }, () =>
      FileRing.open(path, { capacity: CAPACITY, overflow: 'reject', shared: true }),
    )
    for (const ring of rings.slice(0, forwarders)) forward(ring, { client, stream: 'log', onError: () => {} })
    const scripts = async (): Promise<number> =>
      Number(/cmdstat_eval\w*:calls=(\d+)/.exec(await client.info('commandstats'))?.[1] ?? 0)
    return async () => {
      const [before, length] = [await scripts(), await client.xlen('log')]
      for (let turn = 0; turn < 40; turn++) {
        rings[turn % 8].pushAll(Array<Buffer>(100).fill(BYTES))
        await Promise.all([rings[turn % 8].sync(), setTimeout(25)])
      }
      while (rings[0].offset < rings[0].next) await setTimeout(5)
      return measured((await scripts()) - before, (await client.xlen('log')) - length)
    }
  }

export const forwarding: Case[] = [
  {
    title: 'push, sync and forward 5,000 records',
    units: 1,
    unit: 'record',
    selfTimed: true,
    targets: [target(3, 10, 'an awaited XADD for each'), target(2, 2.5, 'XADD in pipelines of 1,000')],
    ringlet: sending((client) => {
      const ring = FileRing.open(newPath(), { capacity: CAPACITY, overflow: 'reject' })
      const forwarder = forward(ring, { client, stream: 'log', onError: () => {} })
      return () => {
        for (let i = 0; i < COUNT; i++) ring.push(BYTES)
        return forwarder.flush()
      }
    }),
    libraries: {
      'an awaited XADD for each': sending((client) => async () => {
        for (let i = 0; i < COUNT; i++) await client.xadd('log', '*', ...fields(i))
      }),
    },
    byHand: {
      'XADD in pipelines of 1,000': sending((client) => async () => {
        for (let i = 0; i < COUNT;) {
          const pipeline = client.pipeline()
          for (const end = i + 1000; i < end; i++) pipeline.xadd('log', '*', ...fields(i))
          await pipeline.exec()
        }
      }),
    },
  },
  {
    title: 'commands that Redis gets when each of 8 shared writers has a forwarder',
    units: 1,
    unit: '4,000 records',
    selfTimed: true,
    measures: 'counts',
    targets: [target(0.67, 1, 'one forwarder')],
    ringlet: commandsFrom(8),
    reference: { 'one forwarder': commandsFrom(1) },
  },
]
