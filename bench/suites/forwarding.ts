// Records of 128 bytes into a Redis Stream, through ioredis. Each contender has a server of its own.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import type { Redis } from 'ioredis'
import { FileRing } from 'ringlet'
import { forward } from 'ringlet/redis'
import { BYTES, CAPACITY, clock, newPath, SCRATCH } from '../file/records'
import { target, type Case, type Contender } from '../harness'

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
      return time / COUNT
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
]
