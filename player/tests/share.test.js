import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { after, before, describe, it } from "node:test";

import { Desk, stop, waitUntil } from "./support.js";
import { Watcher } from "./watcher.js";

const [WIDTH, HEIGHT] = [320, 240];

describe("tessera share", () => {
  let desk, write;
  before(async () => {
    desk = await Desk.open();
    write = await desk.startScreen(WIDTH, HEIGHT);
  });
  after(() => desk.close());

  const paint = (red) => write(Buffer.alloc(4 * WIDTH * HEIGHT, Buffer.from([9, 99, red, 0])));
  const shows = (page, red) =>
    waitUntil(() => page.evaluate((red) => player.readyState && shown() === red, red));
  const share = async (context, options = "") => {
    const { child, first: link } = await desk.start(`tessera share ${options}`);
    context.after(() => stop(child));
    return link;
  };

  it("shows a still screen to a late viewer, and then its changes", async (context) => {
    paint(10);
    const link = await share(context);
    assert.match(link, /^http:\/\/127\.0\.0\.1:\d+\/[\w-]{24}\/$/);
    const early = await Watcher.join(link);
    await waitUntil(() => early.packets > 20);
    const page = await desk.visit(link.slice(0, -1));
    await shows(page, 10);
    paint(20);
    await shows(page, 20);
    assert.deepEqual(await page.evaluate(() => [player.duration, player.videoWidth]), [
      Infinity,
      WIDTH,
    ]);
    assert.equal(await page.getByRole("slider").count(), 0);
    await page.getByRole("button", { name: "Pause" }).click();
    paint(30);
    const before = early.packets;
    await waitUntil(() => early.packets > before + 10);
    await shows(page, 20);
    await page.getByRole("button", { name: "Play" }).click();
    await shows(page, 30);
    assert.deepEqual(early.resumptions, []);
  });

  it("serves nothing to a wrong token, another origin or one viewer too many", async (context) => {
    const link = await share(context, "--max-viewers 1");
    const wrong = link.replace(/.\/$/, (end) => (end === "A/" ? "B/" : "A/"));
    for (const address of [wrong, new URL("/", link), new URL("/live", link), `${link}x`]) {
      const response = await fetch(address);
      assert.equal(response.status, 404);
      assert.ok((await response.text()).length < 100);
    }
    await assert.rejects(Watcher.join(wrong), /404/);
    await assert.rejects(Watcher.join(link, { origin: desk.address.slice(0, -1) }), /403/);
    const only = await Watcher.join(link, { origin: new URL(link).origin });
    await assert.rejects(Watcher.join(link), /503/);

    only.socket.send("key-press a");
    await once(only.socket, "close");
    const page = await desk.visit(link);
    paint(40);
    await shows(page, 40);
  });

  it("lets a stalled viewer skip ahead, and the others miss nothing", async (context) => {
    const link = await share(context);
    let red = 0;
    const painter = setInterval(() => paint(++red % 256), 30);
    context.after(() => clearInterval(painter));
    const [stalled, ...others] = await Promise.all([0, 1, 2].map(() => Watcher.join(link)));
    await waitUntil(() => stalled.packets > 30);
    stalled.stall(true);
    const wait = async (count) => {
      const before = others[0].packets;
      await waitUntil(() => others[0].packets > before + count);
    };
    await wait(45);
    const sent = stalled.packets;
    await wait(5);
    assert.equal(stalled.packets, sent);
    stalled.resume();
    await waitUntil(() => stalled.packets > sent + 10);
    assert.match(stalled.resumptions.join(), /^(repair|key)$/);
    assert.deepEqual(
      others.flatMap(({ resumptions }) => resumptions),
      [],
    );
  });

  it("is found again by a page whose connection has dropped", async (context) => {
    const link = new URL(await share(context));
    const sockets = [];
    const port = Number(link.port);
    const relay = createServer((near) => {
      const far = connect(port, "127.0.0.1");
      sockets.push(near, far);
      for (const socket of [near, far]) socket.on("error", () => undefined);
      near.pipe(far).pipe(near);
    }).listen(0, "127.0.0.1");
    await once(relay, "listening");
    const cut = () => sockets.forEach((socket) => socket.destroy());
    context.after(() => relay.close() && cut());
    link.port = relay.address().port;
    paint(50);
    const page = await desk.visit(link.href);
    await shows(page, 50);
    relay.close();
    cut();
    await page.getByText("Trying again").waitFor();
    paint(60);
    relay.listen(Number(link.port), "127.0.0.1");
    await shows(page, 60);
    assert.equal(await page.getByRole("status").textContent(), "");
  });

  it("takes a certificate", async (context) => {
    desk.run(`openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost \
      -keyout key.pem -out chain.pem`);
    const link = await share(context, "--certificate chain.pem --key key.pem");
    assert.match(link, /^https:/);
    paint(70);
    await shows(await desk.visit(link, { ignoreHTTPSErrors: true }), 70);
    assert.throws(
      () => desk.run("tessera share --certificate chain.pem --key chain.pem"),
      /chain.pem: cannot read a private key/,
    );
  });
});
