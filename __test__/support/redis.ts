// Real Redis servers on loopback, and clients of both libraries. `npm run verify -- redis` installs those.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { forward } from 'ringlet/redis'
import { newPath, newRing } from './files'
import { until } from './polling'
import { root } from './programs'

export const library = createRequire(join(root, 'scripts/checks/redis-clients/package.json'))
const host = '127.0.0.1'
const ignore = () => {}

async function listening(server) {
  await once(server.listen(0, host), 'listening')
  return server.address().port
}

async function freePorts() {
  const probes = [createServer(), createServer()]
  const ports = await Promise.all(probes.map(listening))
  await Promise.all(probes.map((probe) => once(probe.close(), 'close')))
  return ports
}

function ioredis(name) {
  return {
    open: (port, options) =>
      new (library(name))({ host, port, retryStrategy: () => 20, ...options }).on('error', ignore),
    openCluster: (port, options) => new (library(name).Cluster)([{ host, port }], options).on('error', ignore),
    openSentinel: (port, options) =>
      new (library(name))({ sentinels: [{ host, port }], name: 'main', retryStrategy: () => 20, ...options }).on(
        'error',
        ignore,
      ),
    close: (client) => client.disconnect(),
  }
}

function nodeRedis(name) {
  const connected = async (client) => (await client.on('error', ignore).connect(), client)
  return {
    open: (port, options) =>
      connected(library(name).createClient({ socket: { host, port, reconnectStrategy: () => 20 }, ...options })),
    openCluster: (port, options) =>
      connected(library(name).createCluster({ rootNodes: [{ socket: { host, port } }], ...options })),
    openSentinel: (port, options) =>
      connected(library(name).createSentinel({ name: 'main', sentinelRootNodes: [{ host, port }], ...options })),
    close: (client) => client.isOpen && (client.destroy ?? client.disconnect).call(client),
  }
}

export const CLIENTS = {
  ioredis: ioredis('ioredis'),
  'ioredis 5': ioredis('ioredis-5'),
  'node-redis': nodeRedis('redis'),
  'node-redis 4': nodeRedis('redis-4'),
}

export async function openClient(t, kind, port, options, how = 'open') {
  const client = await CLIENTS[kind][how](port, options)
  t.after(() => CLIENTS[kind].close(client))
  return client
}

/** It keeps nothing unless it is told to SAVE. */
export async function startRedis(t, ...flags) {
  const [[port, busPort], folder] = [await freePorts(), newPath()]
  mkdirSync(folder)
  // Sentinel must have a file, to keep its state in.
  const file = join(folder, 'settings')
  writeFileSync(file, '')
  const settings = [
    file,
    '--bind',
    host,
    '--port',
    port,
    '--cluster-port',
    busPort,
    '--dir',
    folder,
    '--save',
    '',
    ...flags,
  ]
  let child
  const server = {
    port,
    busPort,
    async start(...more) {
      child = spawn(process.env.RINGLET_REDIS ?? 'redis-server', [...settings, ...more].map(String), {
        stdio: ['ignore', 'pipe', 'inherit'],
      })
      let log = ''
      child.stdout.on('data', (chunk) => (log += chunk))
      await until(() => /Ready to accept|Sentinel ID/.test(log) || assert.equal(child.exitCode, null, log))
    },
    signal: (name) => child.kill(name),
    stop: async () => child.kill('SIGKILL') && (await once(child, 'exit')),
  }
  t.after(server.stop)
  await server.start()
  return Object.assign(server, { admin: await openClient(t, 'ioredis', port, { maxRetriesPerRequest: null }) })
}

/** A master, a replica that has caught up, and one Sentinel that knows them both. */
export async function startSentinel(t) {
  const node = () => startRedis(t, '--repl-diskless-sync-delay', 0)
  const [master, replica, sentinel] = await Promise.all([node(), node(), startRedis(t, '--sentinel')])
  await replica.admin.replicaof(host, master.port)
  await until(async () => /link_status:up/.test(await replica.admin.info('replication')))
  await sentinel.admin.call('SENTINEL', 'MONITOR', 'main', host, master.port, 1)
  await sentinel.admin.call('SENTINEL', 'SET', 'main', 'down-after-milliseconds', 2000)
  await until(async () => /master-link-status,ok/.test(await sentinel.admin.call('SENTINEL', 'REPLICAS', 'main')))
  return { master, replica, sentinel }
}

/** A new ring that is forwarded to the stream 'log', and the errors that were reported. */
export function forwardNew(t, client, ringOptions, options) {
  const [ring, errors] = [newRing({ syncAfter: Infinity, ...ringOptions }), []]
  t.after(() => ring.close())
  const forwarder = forward(ring, { client, stream: 'log', onError: (error) => errors.push(error), ...options })
  return { ring, client, errors, forwarder }
}

export const numberedTexts = (count) => Array.from({ length: count }, (_, i) => `${i}:${i}`)

export async function startCluster(t) {
  const servers = await Promise.all([0, 1, 2].map(() => startRedis(t, '--cluster-enabled', 'yes')))
  for (const [index, { admin }] of servers.entries()) {
    await admin.call('CLUSTER', 'ADDSLOTSRANGE', index * 5462, Math.min(index * 5462 + 5461, 16_383))
    await admin.call('CLUSTER', 'MEET', host, servers[0].port, servers[0].busPort)
  }
  for (const { admin } of servers) await until(async () => /state:ok/.test(await admin.call('CLUSTER', 'INFO')))
  return servers[0].port
}

/** Passes bytes on to `port`, but cuts the connection in place of each chunk for which `cuts(isReply, chunk)` holds. */
export function startProxy(t, port, cuts) {
  const proxy = createServer((near) => {
    const far = connect(port, host)
    const cut = () => [near, far].forEach((socket) => socket.destroy())
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on('error', ignore).on('close', cut)
      from.on('data', (chunk) => (cuts(from === far, chunk) ? cut() : to.write(chunk)))
    }
  })
  t.after(() => void proxy.close())
  return listening(proxy)
}

export function parseEntry([, fields]) {
  assert.deepEqual(
    [0, 2, 4].map((at) => String(fields[at])),
    ['source', 'sequence', 'data'],
  )
  return { source: String(fields[1]), sequence: String(fields[3]), data: fields[5] }
}

export const entriesOf = async (admin, key) => (await admin.xrangeBuffer(key, '-', '+')).map(parseEntry)
export const textsOf = async (admin, key) => (await entriesOf(admin, key)).map((it) => `${it.sequence}:${it.data}`)
