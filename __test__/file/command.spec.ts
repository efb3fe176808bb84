import test from 'ava'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { FileRing, lines } from 'ringlet'
import { when } from '../support/conditions'
import { AREA_AT } from '../support/file-format'
import { fileOf, newPath, newRing, overwrite } from '../support/files'
import { nativeLinux, root } from '../support/programs'

const { bin, version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const COMMAND = join(root, bin.ringlet)
/** For `node -e`, whose arguments have no script's name before them. */
const RUN_COMMAND = `process.argv.splice(1, 0, 'ringlet'); require(${JSON.stringify(COMMAND)})`

function ringlet(...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args], { encoding: 'latin1' })
  return [status, stdout, stderr]
}

const RECORDS = ['one\n', '', Buffer.of(0xff, 0x1b), 'four']

test('cat prints the bytes of each record on a line, or JSON', (t) => {
  const path = fileOf(RECORDS)
  t.deepEqual(ringlet('cat', path), [0, 'one\n\n\xff\x1b\nfour\n', ''])
  t.deepEqual(ringlet('cat', path, '--last', '1'), [0, 'four\n', ''])
  const json = '{"sequence":2,"base64":"/xs="}\n{"sequence":3,"text":"four"}\n'
  t.deepEqual(ringlet('cat', '--json', '--from=2', path), [0, json, ''])
})

test('cat reports gaps, and info exits with 1 for them', (t) => {
  const ring = newRing()
  ring.pushAll([...'abcdef'])
  ring.release(2)
  const facts = { id: ring.id, capacity: 65_536, used: 128, records: 4, offset: 2, next: 6, damagedRecords: 0 }
  t.like(JSON.parse(ringlet('info', ring.path, '--json')[1]), { ...facts, writers: 1 })
  ring.close()
  t.regex(ringlet('info', ring.path).join(), /^0,id +[\da-f-]{36}\n[^]*damage +none\nwriter +none\n,$/)

  for (const index of [3, 5]) overwrite(ring.path, AREA_AT + 32 * index + 24, Buffer.from('?'))
  const [status, printed, gaps] = ringlet('cat', ring.path, '--from', '0')
  t.deepEqual([status, printed], [0, 'c\ne\n'])
  t.deepEqual(gaps.match(/record.*(?= missing)/g), ['records 0 to 1 are', 'record 3 is', 'record 5 is'])
  t.regex(ringlet('info', ring.path).join(), /^1,[^]*records missing: 2\n/)

  const path = fileOf(['a'])
  overwrite(path, 0, Buffer.from('?'))
  t.regex(ringlet('info', path).join(), /^1,[^]*one copy of the header/)
})

test('cat --follow prints records as they come, and ends quietly when its pipe closes', async (t) => {
  const ring = newRing()
  ring.push('0')
  const child = spawn(process.execPath, [COMMAND, 'cat', '--follow', ring.path])
  t.teardown(() => child.kill())
  const [closed, complaints] = [once(child, 'close'), child.stderr.toArray()]
  for await (const line of lines(child.stdout)) {
    t.is(line, String(ring.next - 1))
    if (ring.next === 5) break
    ring.push(String(ring.next))
  }
  const pushing = setInterval(() => ring.push('more'), 10)
  t.teardown(() => clearInterval(pushing))
  t.deepEqual([await closed, await complaints], [[0, null], []])
})

test('on a terminal, control characters are escaped', (t) => {
  const path = fileOf(['\x1b[2J\r\x9b\té\n'])
  const asTerminal = `process.stdout.isTTY = true; ${RUN_COMMAND}`
  const printed = (...args) => String(spawnSync(process.execPath, ['-e', asTerminal, 'cat', path, ...args]).stdout)
  t.is(printed(), '\\u001b[2J\\u000d\\u009b\té\n')
  t.is(printed('--json'), '{"sequence":0,"text":"\\u001b[2J\\r\\u009b\\té\\n"}\n')
})

test('help, the version, failures and wrong command lines have the usual codes', (t) => {
  t.regex(ringlet('--help').join(), /^0,[^]*Usage/)
  t.deepEqual(ringlet('--version'), [0, `${version}\n`, ''])
  t.regex(ringlet('cat', newPath()).join(), /^1,,ringlet: there is no ring at/)
  t.regex(ringlet('info', COMMAND).join(), /^1,,ringlet: .* is not a ring/)
  for (const line of [
    '',
    'dog a',
    'cat',
    'cat a b',
    'cat a --last x',
    'cat a --last 1 --from 1',
    'info a -f',
    'cat a --x',
  ]) {
    t.regex(ringlet(...line.split(' ').filter(Boolean)).join(), /^2,,ringlet: [^]*--help/)
  }
})

test('cat joins the parts of a line that writable had to split, but not across a gap', (t) => {
  const ring = newRing()
  const long = ['x'.repeat(20_000), `a${'😀'.repeat(5000)}`].map((line) => `${line}\n`)
  for (const line of long) ring.writable().write(line)
  ring.push('y'.repeat(ring.maxRecordSize))
  ring.close()
  const printed = () => Buffer.from(ringlet('cat', ring.path)[1], 'latin1').toString()
  t.is(printed(), `${long.join('')}${'y'.repeat(16_384)}\n`)
  overwrite(ring.path, AREA_AT + 16_384 + 100, Buffer.from('?'))
  t.true(printed().startsWith(`${'x'.repeat(16_384)}\na😀`))
})

test('an escape in a path or an argument does not reach the terminal', (t) => {
  for (const args of [['cat', 'a\x1b[2Jb'], ['info', 'a\x1b[2Jb'], ['\x1b[2J'], ['cat', 'a', '--\x1b[2J']]) {
    const [, , complaint] = ringlet(...args)
    t.true(complaint.includes('\\u001b[2J') && !complaint.includes('\x1b'), complaint)
  }
})

test('info shows the overflow that was last named, and the same use as the ring', (t) => {
  for (const [made, opened] of [
    ['overwrite', 'reject'],
    ['reject', 'overwrite'],
  ]) {
    const ring = FileRing.open(fileOf(['a'], { overflow: made }), { overflow: opened })
    const facts = () => JSON.parse(ringlet('info', ring.path, '--json')[1])
    t.like(facts(), { overflow: opened, used: ring.used })
    ring.close()
    t.is(facts().overflow, opened)
  }
  t.is(JSON.parse(ringlet('info', fileOf([]), '--json')[1]).overflow, null)
})

test('long records are printed in pieces that join up, as text and as base64', (t) => {
  const records = [Buffer.from(`"\n${'é😀'.repeat(30_000)}`), Buffer.alloc(100_001, Buffer.of(0xff, 1, 2, 3))]
  const path = fileOf(records, { capacity: 2 ** 20 })
  const printed = (...args) => Buffer.from(ringlet('cat', path, ...args)[1], 'latin1')
  t.deepEqual(
    printed('--json')
      .toString()
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
    [
      { sequence: 0, text: records[0].toString() },
      { sequence: 1, base64: records[1].toString('base64') },
    ],
  )
  t.true(printed().equals(Buffer.concat(records.flatMap((record) => [record, Buffer.from('\n')]))))
})

const onLinux = when(nativeLinux)

onLinux('cat --follow ends when its reader does, though no more records come', (t) => {
  const script = '"$0" "$1" cat --follow "$2" | head -1'
  const { status, stdout } = spawnSync('sh', ['-c', script, process.execPath, COMMAND, fileOf(['a'])], {
    timeout: 30_000,
  })
  t.deepEqual([status, String(stdout)], [0, 'a\n'])
})

onLinux('cat holds a huge record only once', (t) => {
  const path = fileOf([Buffer.alloc(2 ** 27, 'x')], { capacity: 2 ** 29 })
  const measured = `process.on('exit', () => console.error(process.resourceUsage().maxRSS)); ${RUN_COMMAND}`
  for (const flags of [[], ['--json']]) {
    const args = ['--max-semi-space-size=4', '-e', measured, 'cat', path, ...flags]
    const kibibytes = Number(spawnSync(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] }).stderr)
    t.true(kibibytes > 2 ** 17 && kibibytes < 2 * 2 ** 17, `${kibibytes} KiB`)
  }
})
