// The far side of the file cases. A thread says when it has had `count` records; a process, how late each one came.
import { isMainThread, parentPort, workerData } from 'node:worker_threads'
import { FileRing } from 'ringlet'
import { clock } from './records'

async function timeEach(path: string): Promise<void> {
  process.on('disconnect', () => process.exit()).send!('ready')
  for await (const { value } of FileRing.read(path)) process.send!(clock() - value.readDoubleLE())
}

async function countAll({ path, count }: { path?: string; count: number }): Promise<void> {
  let seen = 0
  const see = (): unknown => seen++ % count === 0 && parentPort!.postMessage(seen)
  if (path === undefined) new BroadcastChannel('records').onmessage = see
  see()
  if (path === undefined) return
  for await (const { sequence } of FileRing.read(path)) {
    if (sequence !== seen - 1) throw new Error('a record was missed')
    see()
  }
}

void (isMainThread ? timeEach(process.argv[2]) : countAll(workerData as { path?: string; count: number }))
