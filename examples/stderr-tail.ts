// Runs a command, and reports the last 64 KiB of its stderr if it fails: stderr-tail.js COMMAND [ARGUMENT...]
import { spawn } from 'node:child_process'
import { ByteRing } from 'ringlet'

const [command, ...args] = process.argv.slice(2)
const stderr = new ByteRing(64 * 1024, { overflow: 'overwrite' })

const child = spawn(command, args, { stdio: ['ignore', 'inherit', 'pipe'] })
child.stderr.on('data', (chunk: Buffer) => stderr.write(chunk))
child.on('close', (code, signal) => {
  if (code === 0) return
  console.log(`failed with ${code ?? signal}; ${stderr.dropped} earlier bytes of stderr are left out`)
  // If the overwrite cut a character in two, `toString` leaves out what remains of it.
  console.log(stderr.toString())
})
