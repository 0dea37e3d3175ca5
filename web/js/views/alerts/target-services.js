// The services that the form offers: what each asks for, and the Apprise address that the answers make.

/** @typedef {Record<string, string>} Values By each field's `key`. */

/**
 * @typedef {object} Field
 * @property {string} key
 * @property {string} label
 * @property {string} [example]
 * @property {() => string} [initial]
 * @property {boolean} [isOptional]
 * @property {"password" | "email"} [type]
 * @property {[value: string, text: string][]} [options]
 */

/**
 * @typedef {object} Service
 * @property {string} title
 * @property {string} help Where to get what it asks for.
 * @property {Field[]} fields
 * @property {(values: Values) => string} address It throws an error that says which value is wrong.
 * @property {(values: Values) => string} [link] What a phone opens to subscribe. It throws likewise.
 */

const TOPIC_LETTERS = "abcdefghijkmnpqrstuvwxyz23456789"; // 32, without those that look alike
const TOPIC_LENGTH = 16;
const encode = encodeURIComponent;

function randomTopic() {
  const bytes = crypto.getRandomValues(new Uint8Array(TOPIC_LENGTH));
  return `hertzfall-${Array.from(bytes, (byte) => TOPIC_LETTERS[byte % TOPIC_LETTERS.length]).join("")}`;
}

/** Return the pattern's groups, or throw the problem. @param {string} text @param {RegExp} pattern @param {string} problem */
function parts(text, pattern, problem) {
  const match = pattern.exec(text);
  if (!match) throw new Error(problem);
  return match.slice(1);
}

/** @param {Values} values */
function ntfyLink({ server, topic }) {
  const [scheme = "https", host] = parts(
    server,
    /^(?:(https?):\/\/)?([^\s/?#@]+)\/?$/i,
    "The server should look like https://ntfy.sh or http://192.168.1.5:8080, with no path.",
  );
  parts(topic, /^[\w-]{1,64}$/, "A topic has up to 64 letters, digits, - and _.");
  return `${scheme.toLowerCase()}://${host}/${topic}`;
}

/** @type {Record<string, Service>} */
export const SERVICES = {
  ntfy: {
    title: "ntfy",
    help: "Install the ntfy app and subscribe to this topic. Anyone who knows the topic can read it, and it is not shown again.",
    fields: [
      { key: "topic", label: "Topic", initial: randomTopic },
      { key: "server", label: "Server", initial: () => "https://ntfy.sh" },
      { key: "token", label: "Access token, if the server needs one", type: "password", isOptional: true },
    ],
    link: ntfyLink,
    address: (values) =>
      `${ntfyLink(values).replace("http", "ntfy")}?mode=private${values.token && `&token=${encode(values.token)}`}`,
  },
  telegram: {
    title: "Telegram",
    help: "Send /newbot to @BotFather for a token, then send your bot a message. @userinfobot tells you your chat ID.",
    fields: [
      { key: "token", label: "Bot token", example: "123456789:AbC…" },
      { key: "chat", label: "Chat ID", example: "987654321" },
    ],
    address({ token, chat }) {
      parts(token, /^\d+:[\w-]+$/, "A bot token is a number, a colon and a key, such as 123456789:AbC…");
      parts(chat, /^-?\d+$/, "A chat ID is a number. A group's begins with a minus.");
      return `tgram://${token}/${chat}`;
    },
  },
  pushover: {
    title: "Pushover",
    help: "The user key is on your page at pushover.net. Create an application there to get an API token.",
    fields: [
      { key: "user", label: "User key" },
      { key: "token", label: "API token" },
    ],
    address({ user, token }) {
      parts(user, /^[a-z\d]+$/i, "A user key has only letters and digits. It is not your e-mail address.");
      parts(token, /^[a-z\d]+$/i, "An API token has only letters and digits.");
      return `pover://${user}@${token}`;
    },
  },
  slack: {
    title: "Slack",
    help: "Create an app at api.slack.com/apps, turn on Incoming Webhooks, and add one for a channel.",
    fields: [{ key: "url", label: "Webhook URL", example: "https://hooks.slack.com/services/…" }],
    address({ url }) {
      const pattern = /^https:\/\/hooks\.slack\.com\/services\/(\w+\/\w+\/\w+)\/?$/;
      return `slack://${parts(url, pattern, "The URL should look like https://hooks.slack.com/services/T…/B…/…")[0]}`;
    },
  },
  discord: {
    title: "Discord",
    help: "In the channel's settings choose Integrations, Webhooks, New Webhook, and copy its URL.",
    fields: [{ key: "url", label: "Webhook URL", example: "https://discord.com/api/webhooks/…" }],
    address({ url }) {
      const pattern = /^https:\/\/(?:\w+\.)?discord(?:app)?\.com\/api\/webhooks\/(\d+\/[\w-]+)\/?$/;
      return `discord://${parts(url, pattern, "The URL should look like https://discord.com/api/webhooks/123…/…")[0]}`;
    },
  },
  email: {
    title: "E-mail",
    help: "Your provider's help names its outgoing (SMTP) server. Many need an app password in place of your own.",
    fields: [
      { key: "to", label: "Send to", type: "email" },
      { key: "server", label: "Mail server", example: "smtp.example.org, or with :port" },
      {
        key: "mode",
        label: "Encryption",
        options: [
          ["starttls", "STARTTLS (port 587)"],
          ["ssl", "TLS (port 465)"],
          ["insecure", "None (port 25)"],
        ],
      },
      { key: "user", label: "User name, if it needs a login", isOptional: true },
      { key: "password", label: "Password", type: "password", isOptional: true },
      { key: "from", label: "Send from, if not that user or the recipient", type: "email", isOptional: true },
    ],
    address({ to, server, mode, user, password, from }) {
      const pattern = /^([\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i;
      const [host] = parts(
        server,
        pattern,
        "The mail server should look like smtp.example.org or smtp.example.org:587.",
      );
      if (!user !== !password) throw new Error("Give both a user name and a password, or neither.");
      const login = user && `${encode(user)}:${encode(password)}@`;
      // With `smtp`, Apprise does not replace the server and the login by its own guesses for known providers.
      const options = { smtp: host.replace(/[[\]]/g, ""), mode, from: from || (user.includes("@") ? user : to), to };
      const query = Object.entries(options).map(([key, value]) => `${key}=${encode(value)}`);
      return `${mode === "insecure" ? "mailto" : "mailtos"}://${login}${server}?${query.join("&")}`;
    },
  },
  apprise: {
    title: "An Apprise address",
    help: "For any of the above, or for Gotify, Mattermost, Signal, Pushbullet or Google Chat. Apprise's manual gives each form.",
    fields: [{ key: "address", label: "Address", example: "gotifys://host/token" }],
    address: ({ address }) => address,
  },
};
