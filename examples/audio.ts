// Float32 audio blocks go to a worker with no copy: written in place through `claim`, and read in place by `poll`.
import { isMainThread, Worker, workerData } from 'node:worker_threads'
import { Channel } from 'ringlet'

const RATE = 48_000
const BLOCK = 128
const BLOCKS = 3750

/** Messages are 8-byte aligned, so any typed array can lie over one. */
const samplesOf = (bytes: Buffer): Float32Array => new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4)

async function play(): Promise<void> {
  const channel = Channel.create({ capacity: 64 * 1024 })
  const sender = channel.sender()
  new Worker(process.argv[1], { workerData: channel.name }).on('exit', () => channel.close())
  for (let block = 0; block < BLOCKS; block++) {
    let room: Buffer | undefined
    while (!(room = sender.claim(4 * BLOCK))) await sender.flush()
    const samples = samplesOf(room)
    for (let i = 0; i < BLOCK; i++) samples[i] = Math.sin((2 * Math.PI * 440 * (block * BLOCK + i)) / RATE)
    sender.commit()
  }
  sender.close()
}

async function meter(name: string): Promise<void> {
  const receiver = Channel.open(name).receiver()
  let [count, energy] = [0, 0]
  while (await receiver.ready()) {
    receiver.poll((message) => {
      for (const sample of samplesOf(message)) energy += sample * sample
      count += BLOCK
    })
  }
  console.log(`${count / RATE} s of audio, RMS ${Math.sqrt(energy / count).toFixed(4)}`)
}

void (isMainThread ? play() : meter(workerData as string))
