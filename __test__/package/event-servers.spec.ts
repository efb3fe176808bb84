// The two examples that serve events, as real servers with real clients on loopback.
import test from 'ava'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { lines } from 'ringlet'
import { isNode, when } from '../support/conditions'
import { newPath } from '../support/files'
import { textOf } from '../support/manual'
import { example, nativeLinux } from '../support/programs'

const SERVERS = {
  'server-sent-events': {
    args: () => ['0'],
    path: '/',
    publish: (url, body) => fetch(url, { method: 'POST', body }),
    textOf: (data) => data,
    /** So many events of this length nearly fill its history, and as many again go round it. */
    filling: [60, 250_000],
  },
  service: {
    args: () => [newPath(), '0'],
    path: '/events',
    publish: (url, text) => fetch(`${url}/${encodeURIComponent(text)}`),
    textOf: (data) => decodeURIComponent(JSON.parse(data).served.slice(1)),
    filling: [90, 11_000],
  },
}

/** It answers each message with its memory, which is how the test sees that from outside. */
const MEASURED = `process.on('message', () => (gc(), gc(), process.send(process.memoryUsage())))
  process.argv.splice(1, 0, process.env.EXAMPLE)
  require(process.env.EXAMPLE)`

for (const [name, server] of Object.entries(SERVERS)) {
  async function start(t) {
    const options = { stdio: ['ignore', 'pipe', 'inherit', 'ipc'], env: { ...process.env, EXAMPLE: example(name) } }
    const child = spawn(process.execPath, ['--expose-gc', '-e', MEASURED, ...server.args()], options)
    t.teardown(() => child.kill('SIGKILL'))
    const url = String(await once(child.stdout, 'data')).trim()
    return {
      url,
      async publish(...texts) {
        for (const text of texts) await (await server.publish(url, text)).arrayBuffer()
      },
      /** Parses the stream as a browser does. */
      async take(count, lastId) {
        const response = await fetch(url + server.path, { headers: lastId ? { 'last-event-id': lastId } : {} })
        const events = [{ data: [] }]
        for await (const line of lines(response.body, { maxLength: 2 ** 20 })) {
          const [, field, value] = /^(\w*):? ?(.*)$/s.exec(line)
          if (line === '' && events.push({ data: [] }) > count) break
          if (field === 'data') events.at(-1).data.push(value)
          else if (line !== '') events.at(-1)[field] = value
        }
        const decoded = ({ event, data }) => (event ? `${event} ${data}` : server.textOf(data.join('\n')))
        return { texts: events.slice(0, count).map(decoded), id: events[count - 1].id }
      },
      async memory() {
        child.send('measure')
        const [{ heapUsed, arrayBuffers }] = await once(child, 'message')
        return heapUsed + arrayBuffers
      },
    }
  }

  const onNode = when(isNode).serial

  onNode(`${name}: a client resumes, and after a restart or with a nonsense id starts from the oldest`, async (t) => {
    const before = await start(t)
    await before.publish('a', 'b')
    const { id } = await before.take(1)
    t.deepEqual((await before.take(1, id)).texts, ['b'])
    const after = await start(t)
    await after.publish('x', 'y', 'z')
    const [run] = (await after.take(1)).id.split('.')
    for (const lastId of [id, 'NaN', '-5', '1', `${run}.3`, `${run}.-1`, `${run}.1e0`, `${run}.${'9'.repeat(400)}`]) {
      t.deepEqual((await after.take(3, lastId)).texts, ['x', 'y', 'z'], lastId)
    }
  })

  onNode(`${name}: an event with line ends stays one event`, async (t) => {
    const { publish, take } = await start(t)
    await publish('a\n\nid: 9', 'b\revent: c', 'last')
    const { texts } = await take(3)
    t.deepEqual([texts[0], texts[1].replace('\r', '\n'), texts[2]], ['a\n\nid: 9', 'b\nevent: c', 'last'])
  })

  when(isNode && nativeLinux).serial(
    `${name}: clients that do not read cost under 1 MiB each, and hear of a gap`,
    async (t) => {
      const { url, publish, take, memory } = await start(t)
      const [count, length] = server.filling
      const fill = () => publish(...Array(count).fill('x'.repeat(length)))
      await fill()
      const { id } = await take(1)
      const before = await memory()
      const sockets = Array.from({ length: 10 }, () => connect(new URL(url).port, '127.0.0.1').pause())
      for (const socket of sockets) socket.write(`GET ${server.path} HTTP/1.1\r\nHost: a\r\n\r\n`)
      await setTimeout(200)
      for (let round = 0; round < 2 ** 23 / (count * length); round++) await fill()
      const growth = (await memory()) - before
      t.true(growth < 10 * 2 ** 20, `${growth}`)
      t.regex((await take(1, id)).texts[0], /^missed \d+$/)
      for (const socket of sockets) socket.destroy()
    },
  )

  test(`${name}: it serves its events in under 15 lines that touch ringlet`, (t) => {
    const code = textOf(`examples/${name}.ts`).replace(/^ *\/[/*].*/gm, '')
    t.true(code.includes('.reader(') && code.match(/^.*\b(history|MessageRing)\b/gm).length < 15)
  })
}
