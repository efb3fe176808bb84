import test from 'ava'
import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import { addon } from '../support/internal'
import { textOf } from '../support/manual'
import { node, root, temporaryFolder } from '../support/programs'

test('import and require give the same classes, and just those of index.d.ts', async (t) => {
  const declared = [
    ...readFileSync(join(root, 'index.d.ts'), 'utf8').matchAll(/^export (?:class|const|function) (\w+)/gm),
  ]
  const [imported, required] = [await import('ringlet'), require('ringlet')]
  t.deepEqual(Object.keys(required).sort(), declared.map(([, name]) => name).sort())
  t.deepEqual({ ...imported }, { ...required })
  for (const [name, value] of Object.entries(required)) t.is(value.name, name)
})

test('nothing loads after the import but the binary, and a Ring does without that', async (t) => {
  const probe = `
    const loaded = () => Object.keys(require.cache).map((file) => require('node:path').extname(file)).sort().join('')
    const { Channel, Ring } = require('ringlet')
    const atFirst = loaded()
    Ring.from([1]).shift()
    const withRing = loaded()
    Channel.create().sender().writable().end()
    console.log(JSON.stringify([withRing, loaded()].map((now) => now.slice(atFirst.length))))`
  t.deepEqual(JSON.parse(await node(['-e', probe], { cwd: root })), ['', '.node'])
})

test("ringlet/portable has the same classes, and runs with nothing of Node's", async (t) => {
  const [imported, required] = [await import('ringlet/portable'), require('ringlet/portable')]
  for (const name of Object.keys(required))
    t.true(required[name] === require('ringlet')[name] && required[name] === imported[name])
  const load = (name) => {
    const exports = {}
    runInNewContext(readFileSync(join(root, 'dist', name), 'utf8'), { exports, require: load })
    return exports
  }
  const { Ring } = load('portable.js')
  t.is(Ring.from(new Array(200_000).fill(1)).toArray().length, 200_000)
  t.throws(() => new Ring(1n), { any: true, message: /^capacity .* got 1n$/ })
})

const FLOORS = [
  ['cli', 'redis', 'queue', 'streams'],
  ['rings', 'bytes', 'messages', 'window', 'channel', 'file'],
  ['jobs'],
  ['store', 'history'],
  ['stats', 'text', 'codecs'],
  ['waiting'],
  ['native'],
  ['memory'],
  ['common'],
]

test('imports run downward, and no subject imports another', (t) => {
  const floorOf = (folder) => FLOORS.findIndex((floor) => floor.includes(folder))
  const folders = readdirSync(join(root, 'lib')).filter((name) => !name.endsWith('.ts'))
  for (const folder of folders) {
    t.not(floorOf(folder), -1, folder)
    for (const file of readdirSync(join(root, 'lib', folder))) {
      const imports = readFileSync(join(root, 'lib', folder, file), 'utf8').matchAll(/from '\.\.\/(\w+)/g)
      for (const [, other] of imports) t.true(floorOf(other) > floorOf(folder), `${folder}/${file} imports ${other}`)
    }
  }
})

test('no import leads round in a circle', (t) => {
  const cleared = new Set()
  const visit = (file, path) => {
    t.false(path.includes(file), [...path, file].join(' imports '))
    if (cleared.has(file) || path.includes(file)) return
    for (const [, name] of readFileSync(join(root, file), 'utf8').matchAll(/from '(\.[^']+)'/g)) {
      const imported = `${join(file, '..', name)}.ts`
      if (imported.startsWith('lib') && !name.endsWith('/generated')) visit(imported, [...path, file])
    }
    cleared.add(file)
  }
  for (const entry of ['index', 'redis', 'cli']) visit(join('lib', `${entry}.ts`), [])
  t.true(cleared.size > 60)
})

const PROBE = `
  const { Ring, TypedRing } = require('./dist')
  try { new TypedRing(Float64Array) } catch ({ code, message }) { console.log(code, message) }
  console.log(Ring.from([1, 2, 3], 2).toArray().join())`

test('with no binary, Ring works and the native classes say what is wrong', async (t) => {
  const cwd = temporaryFolder(t)
  cpSync(join(root, 'dist'), join(cwd, 'dist'), { recursive: true, filter: (path) => !path.endsWith('.node') })
  const output = await node(['-e', PROBE], { cwd })
  t.regex(
    output,
    new RegExp(`^ERR_RING_UNSUPPORTED .*${process.platform}-${process.arch}.*missing.*Install @ringlet/.*\n2,3`),
  )
})

test('with no binary, lines reads UTF-8, and refuses what it might misread', async (t) => {
  const cwd = temporaryFolder(t)
  cpSync(join(root, 'dist'), join(cwd, 'dist'), { recursive: true, filter: (path) => !path.endsWith('.node') })
  const probe = `(async () => {
    for (const [encoding, ...chunks] of [['UTF8', 'efbbbfc3a90a616263', '0a64'], ['euc-kr', '8c63b9e6'], [undefined, 'fffe6100']])
      try {
        for await (const line of require('./dist').lines(chunks.map((hex) => Buffer.from(hex, 'hex')), { encoding })) console.log(escape(line))
      } catch ({ code }) { console.log(code) }
  })()`
  t.is(await node(['-e', probe], { cwd }), '%E9\nabc\nd\nERR_RING_UNSUPPORTED\nERR_RING_UNSUPPORTED\n')
})

test('only a job that runs on a tag, in an environment, and installs nothing has the right to publish', (t) => {
  const [top, ...jobs] = textOf('.github/workflows/ci.yml').split(/^(?=  \w+:\n    (?:if|needs|runs-on|strategy):)/m)
  const entitled = [top, ...jobs].filter((part) => part.includes('id-token'))
  t.is(entitled.length, 1)
  t.regex(entitled[0], /^ {4}if: github.ref_type == 'tag'\n[^]*^ {4}environment: npm$/m)
  t.deepEqual(entitled[0].match(/run: .*/g), ['run: node scripts/publish.mts release'])
})

test('the crate and the platform packages have the version of the main one', (t) => {
  const read = (path) => readFileSync(join(root, path), 'utf8')
  const { version, napi } = JSON.parse(read('package.json'))
  const platforms = readdirSync(join(root, 'npm')).map((name) => JSON.parse(read(`npm/${name}/package.json`)).version)
  t.deepEqual([addon().version(), ...platforms], [version, ...napi.targets.map(() => version)])
})

test('where external memory is refused, rings use the heap', (t) => {
  const { Mirror } = addon()
  let refusals = 0
  addon().Mirror = class {
    map = () => (refusals++, null)
  }
  const { TypedRing } = require('ringlet')
  const values = Float64Array.from({ length: 150_000 }, (_, i) => i)
  const ring = new TypedRing(Float64Array, 100_000)
  for (const value of values) ring.push(value)
  const view = ring.view()
  addon().Mirror = Mirror
  t.true(refusals > 0)
  t.true(Buffer.from(values.buffer, 400_000).equals(new Uint8Array(view.buffer, view.byteOffset, view.byteLength)))
})
