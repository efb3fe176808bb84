// The Rust core's imports. package.spec.ts checks those of lib/.
import test from 'ava'
import { readdirSync, readFileSync } from 'node:fs'
import { basename, join, sep } from 'node:path'
import { root } from '../support/programs'

const FLOORS = [['node'], ['channel', 'file', 'message_ring', 'ring', 'stats', 'text'], ['wake'], ['os'], ['error']]

const src = join(root, 'src')
const files = readdirSync(src, { recursive: true }).filter((file) => file.endsWith('.rs') && !file.includes('tests'))

/** The first name of each path that starts with `prefix`, as in `super::a::b` and `super::{a, b::c}`. Tests are left out. */
function namesAfter(prefix, file) {
  const [code] = readFileSync(join(src, file), 'utf8').split(/#\[cfg\(test\)\]\nmod tests \{/)
  const paths = code.matchAll(new RegExp(`\\b${prefix}::(?:(\\w+)|\\{([^;]*)\\};)`, 'g'))
  return [...paths].flatMap(([, one, several]) => one ?? several.split(',').map((path) => path.trim().split('::')[0]))
}

test('the imports of src/ run downward, and no subject imports another', (t) => {
  const floorOf = (name) => FLOORS.findIndex((floor) => floor.includes(name))
  for (const file of files.filter((name) => name !== 'lib.rs')) {
    const own = basename(file.split(sep)[0], '.rs')
    t.not(floorOf(own), -1, own)
    for (const other of namesAfter('crate', file).filter((name) => name !== 'seeded')) {
      t.true(other === own || floorOf(other) > floorOf(own), `${file} imports ${other}`)
    }
  }
})

const FILE_FOLDERS = ['format', 'protocol', 'storage', 'shared', 'open', 'live']

test('each folder of src/file imports only those before it, and the first two cannot reach the system', (t) => {
  const inFolders = files.filter((file) => file.startsWith(`file${sep}`) && file !== join('file', 'mod.rs'))
  t.true(inFolders.length > 30)
  for (const file of inFolders) {
    const own = FILE_FOLDERS.indexOf(file.split(sep)[1])
    t.not(own, -1, file)
    for (const other of namesAfter('crate::file', file)) {
      t.true(FILE_FOLDERS.slice(0, own + 1).includes(other), `${file} imports ${other}`)
    }
    if (own > FILE_FOLDERS.indexOf('protocol')) continue
    t.notRegex(
      readFileSync(join(src, file), 'utf8'),
      /\b(crate::os|std::(fs|os|process|net)|libc|rustix|memmap2)\b/,
      file,
    )
  }
})

/** The paths that a file names, from the crate's root. A group in braces gives the first name of each of its members. */
function importsOf(file) {
  const own = moduleOf(file)
  const [code] = readFileSync(join(src, file), 'utf8').split(/#\[cfg\(test\)\]\nmod tests \{/)
  return [...code.matchAll(/\b((?:crate|super)(?:::\w+)*)(?:::\{([^;]*)\};)?/g)].flatMap(([, path, group = '']) => {
    const names = path.split('::')
    const ups = names.filter((name) => name === 'super').length
    const start = [...(ups > 0 ? own.slice(0, -ups) : []), ...names.slice(ups || 1)]
    return group.split(',').map((member) => [...start, member.trim().split('::')[0]])
  })
}

/** The folders for Unix and Windows are both `platform`, and so on for the files that Linux and macOS each have. */
function moduleOf(file) {
  const names = file.replace(/(.mod)?\.rs$/, '').split(sep)
  const pairs = {
    platform: ['unix', 'windows'],
    system: ['linux', 'macos'],
    sleeping: ['futex', 'os_sync'],
    access_list: ['posix_acl', 'extended_acl'],
  }
  return names.map((name) => Object.keys(pairs).find((shared) => pairs[shared].includes(name)) ?? name)
}

test('no import in src/ leads round in a circle, among the files and folders of any folder', (t) => {
  const modules = new Set(files.map((file) => moduleOf(file).join('::')))
  const imports = new Map(Array.from(modules, (name) => [name, new Set()]))
  for (const file of files) {
    for (const path of importsOf(file)) {
      // An import counts between the two neighbours that hold its ends.
      const depth = moduleOf(file).findIndex((name, index) => name !== path[index]) + 1
      const [from, to] = [moduleOf(file), path].map((names) => names.slice(0, depth).join('::'))
      if (modules.has(to)) imports.get(from).add(to)
    }
  }
  const cleared = new Set()
  const visit = (name, path) => {
    t.false(path.includes(name), [...path, name].join(' imports '))
    if (!cleared.has(name) && !path.includes(name)) for (const other of imports.get(name)) visit(other, [...path, name])
    cleared.add(name)
  }
  for (const name of modules) visit(name, [])
  t.true(imports.get('file::protocol::writer').has('file::protocol::appender'))
  t.true([...imports.values()].reduce((count, { size }) => count + size, 0) > 80)
})
