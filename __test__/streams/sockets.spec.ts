// The end of a source destroys nothing, on real connections.
import test from 'ava'
import { once } from 'node:events'
import * as http from 'node:http'
import * as http2 from 'node:http2'
import * as net from 'node:net'
import { buffer, text } from 'node:stream/consumers'
import { setTimeout } from 'node:timers/promises'
import * as tls from 'node:tls'
import { frames, lines } from 'ringlet'
import { isNode, isUnix } from '../support/conditions'
import { work } from '../support/channels'
import { newPath } from '../support/files'
import { node, root } from '../support/programs'
import { outcomeOf } from '../support/streams'

const host = '127.0.0.1'

async function listening(t, server, ...where) {
  await once(server.listen(...where), 'listening')
  t.teardown(() => server.close())
  return server.address()
}

/** Each gives the two ends of a connection. */
const CONNECTIONS = {
  async TCP(t, options) {
    const server = net.createServer(options)
    const client = net.connect((await listening(t, server, 0, host)).port, host)
    return [client, ...(await once(server, 'connection'))]
  },
  ...(isUnix && {
    async 'a Unix socket'(t, options) {
      const server = net.createServer(options)
      return [net.connect(await listening(t, server, newPath())), ...(await once(server, 'connection'))]
    },
  }),
  // Bun and Deno have no keys shared in advance, which spare this a certificate.
  ...(isNode && {
    async TLS(t, options) {
      const [psk, settings] = [Buffer.alloc(32, 1), { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' }]
      const server = tls.createServer({ ...settings, ...options, pskCallback: () => psk })
      const { port } = await listening(t, server, 0, host)
      const pskCallback = () => ({ psk, identity: 'test' })
      const client = tls.connect({ ...settings, host, port, pskCallback, checkServerIdentity() {} })
      return [client, ...(await once(server, 'secureConnection'))]
    },
    async 'HTTP/2'(t) {
      const server = http2.createServer()
      const session = http2.connect(`http://${host}:${(await listening(t, server, 0, host)).port}`)
      t.teardown(() => session.destroy())
      const [client, [stream]] = [session.request({ ':method': 'POST' }), await once(server, 'stream')]
      stream.respond({ ':status': 200 })
      return [client, stream]
    },
  }),
}

const SPLITS = { lines, frames: (source) => frames(source, { delimiter: '\n' }) }

for (const [kind, connect] of Object.entries(CONNECTIONS)) {
  for (const [name, split] of Object.entries(SPLITS)) {
    test(`${name} of ${kind}: a half-open server can answer after the loop`, async (t) => {
      const [client, socket] = await connect(t, { allowHalfOpen: true })
      const answer = text(client.end('a\nb\n'))
      const asked = await outcomeOf(split(socket))
      await setTimeout(20)
      socket.end(`got ${asked}`)
      t.is(await answer, 'got a,b')
    })

    test(`${name} of ${kind}: a long answer that was written in the loop arrives whole`, async (t) => {
      const [client, socket] = await connect(t, {})
      client.end('a\n')
      for await (const _ of split(socket)) socket.write(Buffer.alloc(8_000_000))
      if (kind === 'HTTP/2') socket.end()
      t.is((await buffer(client)).length, 8_000_000)
    })
  }
}

test('a plain server answers every line, though the loop lets the event loop turn, and the last has no end', async (t) => {
  const [client, socket] = await CONNECTIONS.TCP(t, {})
  const answer = text(client.end(`${'a\n'.repeat(2000)}b`))
  for await (const line of lines(socket)) socket.write((work(0.02), line))
  t.is(await answer, `${'a'.repeat(2000)}b`)
})

test('a connection closes though its loop was left unfinished', async (t) => {
  const [client, socket] = await CONNECTIONS.TCP(t, {})
  client.end('a\nb\n').resume()
  t.is((await lines(socket).next()).value, 'a')
  await once(socket, 'close')
})

test('a plain server still closes its connections, and exits', async (t) => {
  const program = `const { lines } = require('ringlet'), net = require('node:net')
    const server = net.createServer(async (socket) => {
      for await (const line of lines(socket)) socket.write(line.toUpperCase())
    }).listen(0, '${host}', () => {
      net.connect(server.address().port, '${host}').end('a\\nb\\n').on('close', () => server.close()).pipe(process.stdout)
    })`
  t.is(await node(['-e', program], { cwd: root }), 'AB')
})

test('a connection that fails after the loop has ended does not end the process', async (t) => {
  const [client, socket] = await CONNECTIONS.TCP(t, { allowHalfOpen: true })
  client.end('a').resume()
  t.deepEqual([await outcomeOf(lines(socket)), socket.destroyed], [['a'], false])
  await new Promise((resolve) => socket.on('close', resolve).destroy(new Error('reset')))
})

test('a server can still answer a request whose body it has left half read', async (t) => {
  const server = http.createServer(async (request, response) => {
    for await (const line of lines(request)) if (line === 'bad') break
    response.writeHead(400).end('refused')
  })
  const request = http.request({ host, port: (await listening(t, server, 0, host)).port, method: 'POST' })
  request.write('bad\n')
  t.is(await text((await once(request, 'response'))[0]), 'refused')
  request.destroy()
})
