import test from 'ava'
import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { addon } from '../support/internal'
import { node, root, temporaryFolder } from '../support/programs'

test('import and require give the same classes, and just those of index.d.ts', async (t) => {
  const declared = [...readFileSync(join(root, 'index.d.ts'), 'utf8').matchAll(/^export class (\w+)/gm)]
  const [imported, required] = [await import('ringlet'), require('ringlet')]
  t.deepEqual(Object.keys(required).sort(), declared.map(([, name]) => name).sort())
  t.deepEqual({ ...imported }, { ...required })
  for (const [name, value] of Object.entries(required)) t.is(value.name, name)
})

test('importing loads the classes alone, and a Ring nothing native', async (t) => {
  const probe = `
    const loaded = () => Object.keys(require.cache).map((file) => require('node:path').basename(file)).sort()
    const { Ring } = require('ringlet')
    const atFirst = loaded()
    Ring.from([1]).shift()
    console.log(JSON.stringify([atFirst, loaded()].map((files) => files.filter((file) => /\\.(js|node)$/.test(file)))))`
  t.deepEqual(JSON.parse(await node(['-e', probe], { cwd: root })), [
    ['core.js', 'index.js'],
    ['core.js', 'index.js', 'store.js'],
  ])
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
    new RegExp(`^ERR_RING_UNSUPPORTED .*${process.platform}-${process.arch}.*missing.*Install ringlet-.*\n2,3`),
  )
})

test('the crate and the platform packages have the version of the main one', (t) => {
  const read = (path) => readFileSync(join(root, path), 'utf8')
  const { version, napi } = JSON.parse(read('package.json'))
  const platforms = readdirSync(join(root, 'npm')).map((name) => JSON.parse(read(`npm/${name}/package.json`)).version)
  t.deepEqual([addon().version(), ...platforms], [version, ...napi.targets.map(() => version)])
})

test('where external memory is refused, rings use the heap', (t) => {
  const { Mirror } = addon()
  addon().Mirror = class {
    map = () => null
  }
  const { TypedRing } = require('ringlet')
  const values = Float64Array.from({ length: 150_000 }, (_, i) => i)
  const ring = new TypedRing(Float64Array, 100_000)
  for (const value of values) ring.push(value)
  const view = ring.view()
  addon().Mirror = Mirror
  t.true(Buffer.from(values.buffer, 400_000).equals(new Uint8Array(view.buffer, view.byteOffset, view.byteLength)))
})
